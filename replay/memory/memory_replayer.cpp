#include "replay/memory/memory_replayer.h"

#include "base/hash.h"
#include "replay/sync/stalls.h"

namespace vkreel::replay {
namespace {

// Attached to a VkDeviceMemory: see never_map.
struct NeverMapped {};

// A point in a queue's work that the layer saw finish before it hashed a result.
struct MarkFence {
  lifetime::BatchId batch;
  std::unique_ptr<gpu::QueueFence> fence;  // Null while the scheduler holds that work back.
};

// Attached to a device.
using MarkFences = std::map<uint64_t, MarkFence>;

}  // namespace

DirectAllocation& MemoryReplayer::direct(ObjectId memory) const {
  auto* allocation = state_.objects.attached<DirectAllocation>(memory);
  return allocation != nullptr ? *allocation : throw no_such_memory(memory);
}

// Whether the call that allocates or maps the memory may have been left out for a fault.
bool MemoryReplayer::was_skipped(ObjectId memory) const {
  if (!state_.has_diverged || find_rebound(state_, memory) != nullptr) {
    return false;
  }
  const auto* allocation = state_.objects.attached<DirectAllocation>(memory);
  return allocation == nullptr ||
         (allocation->mapping.bytes.empty() && !allocation->was_imported_fd);
}

// Calls use(ReboundAllocation) or use(Mapping), unless the memory was skipped.
template <typename Use>
void MemoryReplayer::access(ObjectId memory, Use use) {
  if (const ReboundAllocation* allocation = find_rebound(state_, memory)) {
    use(*allocation);
  } else if (!was_skipped(memory)) {
    // Only an imported file and the translator need memory that the program has not mapped.
    const DirectAllocation& own = direct(memory);
    if (own.mapping.bytes.empty() && (own.was_imported_fd || translator_ != nullptr)) {
      while_mapped(memory, [&] { use(own.mapping); });
    } else {
      use(own.mapping);
    }
  }
}

void MemoryReplayer::while_mapped(ObjectId memory, const std::function<void()>& work) {
  DirectAllocation* allocation =
      find_rebound(state_, memory) == nullptr ? &direct(memory) : nullptr;
  if (allocation == nullptr || allocation->mapping.bytes.size() == allocation->size) {
    work();
    return;
  }
  const Range programs_range =
      Range{0, allocation->size}.part(allocation->mapping.begin, allocation->mapping.bytes.size());
  allocation->remap({0, allocation->size});
  work();
  allocation->remap(programs_range);
}

void MemoryReplayer::never_map(ObjectId memory) {
  if (ReplayObject* object = state_.objects.find(memory)) {
    object->attachments.get<NeverMapped>();
  }
}

void MemoryReplayer::write(ObjectId memory, uint64_t offset, Bytes data) {
  if (state_.objects.attached<NeverMapped>(memory) == nullptr) {
    access(memory, [&](const auto& target) { target.write({offset, data.size(), {}, data}); });
  }
}

void MemoryReplayer::read(ObjectId memory, uint64_t offset, std::span<std::byte> into) {
  if (state_.objects.attached<NeverMapped>(memory) == nullptr) {
    access(memory, [&](const auto& source) { source.read(offset, into); });
  }
}

void MemoryReplayer::apply(const fb::HostWrite& write) {
  if (translator_ != nullptr) {
    translator_->apply(write, *this);
    return;
  }
  access(write.memory(), [&](const auto& target) {
    trace::for_each_run(write, [&](const trace::WrittenRun& run) { target.write(run); });
  });
}

void MemoryReplayer::add(const fb::QueueMark& mark) {
  const ReplayObject* queue = state_.objects.find(mark.queue());
  if (queue == nullptr || queue->type != api::HandleType::VkQueue) {
    throw Error("VkQueue #" + std::to_string(mark.queue()) + " does not exist");
  }
  Device& device = *queue->device;
  auto& marks = device.attachments.get<MarkFences>();
  while (!marks.empty() && marks.begin()->second.fence &&
         marks.begin()->second.fence->status() == VK_SUCCESS) {
    marks.erase(marks.begin());
  }
  marks[mark.mark()] = {device.scheduler.last_blocked(mark.queue()), nullptr};
  const auto submit = [&device, number = mark.mark(), handle = queue->handle] {
    device.attachments.get<MarkFences>()[number].fence =
        std::make_unique<gpu::QueueFence>(device, api::make_handle<VkQueue>(handle));
  };
  if (device.shares_queues()) {
    device.scheduler.add(device.scheduler.last_blocked(mark.queue()), {}, submit);
    device.scheduler.run_ready();
  } else {
    submit();
  }
}

void MemoryReplayer::wait_for_mark(const fb::DeviceWrite& write) {
  const ReplayObject* memory = state_.objects.find(write.memory());
  if (memory == nullptr || memory->device == nullptr) {
    return;
  }
  const auto& marks = memory->device->attachments.get<MarkFences>();
  if (const auto mark = marks.find(write.after_mark()); mark != marks.end()) {
    // The recording saw that work finish, so whatever it waits for may be signalled.
    force_signals(state_, *memory->device, mark->second.batch);
    if (mark->second.fence) {
      wait_for_fence(state_, *memory->device, mark->second.fence->handle());
    }
  }
}

void MemoryReplayer::check(const fb::DeviceWrite& write, CallNumber after_call) {
  if (was_skipped(write.memory())) {
    return;
  }
  wait_for_mark(write);
  DeviceResult result(state_);
  if (translator_ != nullptr) {
    add_untranslated(write, result);
  } else {
    access(write.memory(), [&](const auto& source) {
      for (const fb::Run& run : trace::view(write.runs())) {
        result.add(source.read(Range{run.offset(), run.offset() + run.size()}));
      }
    });
  }
  result.finish(write.memory(), after_call, write.hash());
}

// Adds the result with the recorded addresses in the place of this run's. At first only those that
// the host wrote are put back; if the hash then differs, so is all else that looks like an address.
void MemoryReplayer::add_untranslated(const fb::DeviceWrite& write, DeviceResult& result) {
  const ObjectId id = write.memory();
  const ReboundAllocation* allocation = find_rebound(state_, id);
  const uint64_t size = allocation != nullptr ? allocation->recorded_size() : direct(id).size;
  const auto runs = trace::view(write.runs());
  std::vector<std::vector<std::byte>> parts;
  uint64_t hash = 0;
  for (const fb::Run& run : runs) {
    std::vector<std::byte>& bytes = parts.emplace_back(std::min(run.size(), size));
    read(id, run.offset(), bytes);
    translator_->restore_known(id, run.offset(), bytes);
    hash = hash_of(bytes, hash);
  }
  for (size_t i = 0; i < parts.size(); ++i) {
    if (hash != write.hash()) {
      read(id, runs[i].offset(), parts[i]);
      translator_->restore_all(id, runs[i].offset(), parts[i]);
    }
    result.add(parts[i]);
  }
}

}  // namespace vkreel::replay
