#include "replay/snapshots/snapshot_copier.h"

#include "replay/snapshots/images.h"
#include "replay/sync/events.h"
#include "replay/sync/stalls.h"

namespace vkreel::replay {
namespace {

using api::HandleType;

// A snapshot's bytes, posing as mapped memory so that the translator can write addresses into them.
class RunBytes final : public HostMemoryAccess {
 public:
  RunBytes(std::span<const fb::Run> runs, std::span<std::byte> bytes) {
    for (const fb::Run& run : runs) {
      runs_[run.offset() + run.size()] = bytes.first(run.size());
      bytes = bytes.subspan(run.size());
    }
  }

  void write(ObjectId /*memory*/, uint64_t offset, Bytes data) override {
    for (auto run = runs_.upper_bound(offset); run != runs_.end(); ++run) {
      const uint64_t begin = run->first - run->second.size();
      const Range piece = Range{begin, run->first}.within({offset, offset + data.size()});
      if (piece.empty()) {
        return;
      }
      copy_bytes(data.subspan(piece.begin - offset, piece.size()),
                 &run->second[piece.begin - begin]);
    }
  }
  void read(ObjectId /*memory*/, uint64_t /*offset*/, std::span<std::byte> /*into*/) override {}

 private:
  std::map<uint64_t, std::span<std::byte>> runs_;  // By their ends.
};

gpu::OneShotCommands begin_commands(const Device& device, VkQueue queue) {
  const auto family = device.queue_families.find(queue);
  if (family == device.queue_families.end()) {
    throw Error("the device has no queue");
  }
  return {device, queue, family->second};
}

void restore_queries(gpu::OneShotCommands& commands, VkQueryPool pool,
                     const fb::QueryState& state) {
  const auto for_each = [](const flatbuffers::Vector<uint32_t>* queries, auto visit) {
    for (uint32_t i = 0; queries != nullptr && i < queries->size(); ++i) {
      visit(queries->Get(i));
    }
  };
  for_each(state.reset(),
           [&](uint32_t query) { commands.record<vkCmdResetQueryPool>(pool, query, 1U); });
  for_each(state.available(), [&](uint32_t query) {
    if (state.type() == VK_QUERY_TYPE_TIMESTAMP) {
      commands.record<vkCmdWriteTimestamp>(VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT, pool, query);
    } else {
      commands.record<vkCmdBeginQuery>(pool, query, 0U);
      commands.record<vkCmdEndQuery>(pool, query);
    }
  });
  commands.submit_and_wait();
}

}  // namespace

SnapshotCopier::ReadyObject SnapshotCopier::prepare(ObjectId id, HandleType type, ObjectId queue,
                                                    CallNumber after_call) {
  const ReplayObject* object = state_.objects.find(id);
  if (object == nullptr || object->type != type || object->device == nullptr ||
      object->is_incomplete) {
    state_.note_substitution("contents of a faulty object left out");
    return {};
  }
  Device& device = *object->device;
  if (idle_after_.emplace(after_call, &device).second) {
    // In effect there is no timeout, as the supervisor decides what is a hang.
    drain_device(state_, device, std::chrono::hours(24));
  }
  const ReplayObject* chosen = state_.objects.find(queue);
  VkQueue handle = api::make_handle<VkQueue>(chosen != nullptr ? chosen->handle : 0);
  if (!device.queue_families.contains(handle) && type != HandleType::VkDeviceMemory) {
    handle = device.any_queue();
  }
  return {&device, object->handle, handle};
}

void SnapshotCopier::copy(const fb::HostWrite& write, std::span<std::byte> bytes, bool reads,
                          CallNumber after_call) {
  const auto [device, handle, queue] =
      prepare(write.buffer(), HandleType::VkBuffer, write.queue(), after_call);
  if (device == nullptr || bytes.empty()) {
    return;
  }
  VkBuffer buffer = api::make_handle<VkBuffer>(handle);
  const uint64_t padding = portability::front_padding_of(device->front_paddings, buffer);
  gpu::OneShotCommands commands = begin_commands(*device, queue);
  VkBuffer staging = commands.create_staging_buffer(bytes.size());
  uint64_t staged = 0;
  for (const fb::Run& run : trace::view(write.runs())) {
    const uint64_t own = run.offset() - write.buffer_offset() + padding;
    const VkBufferCopy region{reads ? own : staged, reads ? staged : own, run.size()};
    commands.record<vkCmdCopyBuffer>(reads ? buffer : staging, reads ? staging : buffer, 1U,
                                     &region);
    staged += run.size();
  }
  copy_bytes(reads ? Bytes() : bytes, commands.staged_bytes().data());
  commands.submit_and_wait();
  copy_bytes(reads ? commands.staged_bytes() : Bytes(), bytes.data());
}

std::vector<std::byte> SnapshotCopier::read(const fb::HostWrite& wanted, CallNumber after_call) {
  const auto runs = trace::view(wanted.runs());
  uint64_t size = 0;
  for (const fb::Run& run : runs) {
    size += run.size();
  }
  std::vector<std::byte> bytes(size);
  const auto for_each_run = [&](const std::function<void(uint64_t, std::span<std::byte>)>& visit) {
    for (uint64_t at = 0; const fb::Run& run : runs) {
      visit(run.offset(), std::span(bytes).subspan(at, run.size()));
      at += run.size();
    }
  };
  if (wanted.buffer() != 0) {
    copy(wanted, bytes, true, after_call);
  } else if (prepare(wanted.memory(), HandleType::VkDeviceMemory, 0, after_call).device !=
             nullptr) {
    memory_.while_mapped(wanted.memory(), [&] {
      for_each_run(
          [&](uint64_t offset, auto part) { memory_.read(wanted.memory(), offset, part); });
    });
  }
  if (const AddressTranslator* translator = memory_.translator(); translator != nullptr) {
    for_each_run([&](uint64_t offset, auto part) {
      translator->restore_all(wanted.memory(), offset, part);
    });
  }
  return bytes;
}

std::vector<std::byte> SnapshotCopier::read(const fb::ObjectState& wanted, CallNumber after_call) {
  const fb::ImageState& image = *wanted.value_as_ImageState();
  const auto [device, handle, queue] =
      prepare(wanted.object(), HandleType::VkImage, wanted.queue(), after_call);
  if (device == nullptr) {
    return std::vector<std::byte>(
        trace::slabs_of(trace::form_of(image), trace::view(image.parts())).bytes);
  }
  gpu::OneShotCommands commands = begin_commands(*device, queue);
  return read_texels(*device, commands, api::make_handle<VkImage>(handle), image);
}

void SnapshotCopier::restore(const fb::HostWrite& write, CallNumber after_call) {
  if (write.buffer() == 0) {
    if (prepare(write.memory(), HandleType::VkDeviceMemory, 0, after_call).device != nullptr) {
      memory_.while_mapped(write.memory(), [&] { memory_.apply(write); });
    }
    return;
  }
  if (write.written_words() != nullptr) {
    throw Error("a buffer's contents have gaps");
  }
  const Bytes data = trace::view(write.data());
  std::vector<std::byte> bytes(data.begin(), data.end());
  if (AddressTranslator* translator = memory_.translator()) {
    RunBytes runs(trace::view(write.runs()), bytes);
    translator->apply(write, runs);
    memory_.never_map(write.memory());
  }
  copy(write, bytes, false, after_call);
}

void SnapshotCopier::restore(const fb::ObjectState& state, CallNumber after_call) {
  const fb::ImageState* image = state.value_as_ImageState();
  const fb::QueryState* queries = state.value_as_QueryState();
  const fb::EventState* event = state.value_as_EventState();
  const auto [device, handle, queue] = prepare(state.object(),
                                               image != nullptr     ? HandleType::VkImage
                                               : queries != nullptr ? HandleType::VkQueryPool
                                                                    : HandleType::VkEvent,
                                               state.queue(), after_call);
  if (device == nullptr) {
    return;
  }
  if (event != nullptr) {
    restore_event(*state_.objects.find(state.object()), event->is_set());
    return;
  }
  gpu::OneShotCommands commands = begin_commands(*device, queue);
  if (image != nullptr) {
    restore_image(*device, commands, api::make_handle<VkImage>(handle), *image);
  } else if (queries != nullptr) {
    restore_queries(commands, api::make_handle<VkQueryPool>(handle), *queries);
  }
}

}  // namespace vkreel::replay
