#include "replay/memory/memory_replayer.h"

#include <fmt/format.h>
#include <sys/mman.h>

#include "base/hash.h"
#include "replay/sync/stalls.h"

namespace vkreel::replay {
namespace {

using enum api::Command;
namespace args = api::args;

// More than any driver asks of an imported pointer.
constexpr size_t kImportAlignment = size_t{2} << 20;

}  // namespace

void MemoryReplayer::Unmap::operator()(void* data) const { munmap(data, size); }

bool MemoryReplayer::handle(const ReplayCall& step) {
  if (state_.survey != nullptr) {
    return rebound_.handle(step);
  }
  // A faithful replay passes the driver memory that is gone.
  if (std::ranges::any_of(step.outcome.invalid_handles,
                          [&](ObjectId id) { return !allocations_.contains(id); }) &&
      step.command() != vkAllocateMemory) {
    return false;
  }
  switch (step.command()) {
    case vkAllocateMemory: allocate(step); return true;
    case vkMapMemory: {
      auto& call = step.arguments<args::vkMapMemory>();
      map(step, call.memory, call.offset, call.size, call.ppData);
      return true;
    }
    case vkMapMemory2: {
      const auto& call = step.arguments<args::vkMapMemory2>();
      VkMemoryMapInfo& info = edit(call.pMemoryMapInfo);
      info.flags &= ~VkMemoryMapFlags{VK_MEMORY_MAP_PLACED_BIT_EXT};
      api::remove_link<VkMemoryMapPlacedInfoEXT>(info);
      map(step, info.memory, info.offset, info.size, call.ppData);
      return true;
    }
    case vkUnmapMemory: unmap(step, step.arguments<args::vkUnmapMemory>().memory); return true;
    case vkUnmapMemory2: {
      VkMemoryUnmapInfo& info = edit(step.arguments<args::vkUnmapMemory2>().pMemoryUnmapInfo);
      info.flags &= ~VkMemoryUnmapFlags{VK_MEMORY_UNMAP_RESERVE_BIT_EXT};
      unmap(step, info.memory);
      return true;
    }
    default: return false;
  }
}

MemoryReplayer::Allocation& MemoryReplayer::find(ObjectId id) {
  const auto found = allocations_.find(id);
  if (found == allocations_.end()) {
    throw Error(fmt::format("VkDeviceMemory #{} does not exist", id));
  }
  return found->second;
}

void MemoryReplayer::allocate(const ReplayCall& step) {
  const auto& call = step.arguments<args::vkAllocateMemory>();
  VkMemoryAllocateInfo& info = edit(call.pAllocateInfo);
  Allocation allocation{
      {step.device, VK_NULL_HANDLE, step.device->atom_size_of(info.memoryTypeIndex)},
      info.allocationSize};

  if (const auto* file = api::remove_link<VkImportMemoryFdInfoKHR>(info);
      file != nullptr && file->handleType != 0) {
    allocation.was_imported_fd = true;
    state_.note_substitution("imported memory replaced by new memory");
  }
  if (const auto* host = api::find_in_chain<VkImportMemoryHostPointerInfoEXT>(info.pNext);
      host != nullptr && host->handleType != 0) {
    size_t room = info.allocationSize + kImportAlignment;
    void* data = mmap(nullptr, room, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (data == MAP_FAILED) {
      throw system_error("cannot allocate memory to import");
    }
    allocation.imported = {data, Unmap{room}};
    edit(host).pHostPointer = std::align(kImportAlignment, info.allocationSize, data, room);
    allocation.mapping.bytes =
        api::items(static_cast<std::byte*>(host->pHostPointer), info.allocationSize);
    allocation.mapping.atom_size = 0;
    state_.note_substitution("imported memory replaced by new memory");
  }
  const ObjectId id = step.id_at(static_cast<const void*>(call.pMemory));
  step.execute();
  allocation.mapping.memory = edit(call.pMemory);
  gpu::clear_new_memory(*step.device, allocation.mapping.memory, info);
  allocations_[id] = std::move(allocation);
}

void MemoryReplayer::map(const ReplayCall& step, const VkDeviceMemory& memory, VkDeviceSize& offset,
                         VkDeviceSize& size, void** data) {
  Allocation& allocation = find(step.id_at(static_cast<const void*>(&memory)));
  // An address anywhere in it may have to change.
  if (translator_ != nullptr) {
    offset = 0;
    size = allocation.size;
  }
  step.invoke();
  if (!allocation.imported) {
    allocation.mapping.begin = std::min(offset, allocation.size);
    allocation.mapping.bytes =
        api::items(static_cast<std::byte*>(edit(data)),
                   std::min(size, allocation.size - allocation.mapping.begin));
  }
}

void MemoryReplayer::unmap(const ReplayCall& step, const VkDeviceMemory& memory) {
  Allocation& allocation = find(step.id_at(static_cast<const void*>(&memory)));
  step.invoke();
  if (!allocation.imported) {
    allocation.mapping.bytes = {};
  }
}

// Its allocation or its mapping may have been left out.
bool MemoryReplayer::was_skipped(ObjectId id) const {
  if (state_.survey != nullptr) {
    return state_.has_diverged && !rebound_.has(id);
  }
  const auto found = allocations_.find(id);
  return state_.has_diverged &&
         (found == allocations_.end() ||
          (found->second.mapping.bytes.empty() && !found->second.was_imported_fd));
}

template <typename Use>
void MemoryReplayer::with_mapping(ObjectId id, Use use) {
  const Allocation& allocation = find(id);
  if ((!allocation.was_imported_fd && translator_ == nullptr) ||
      !allocation.mapping.bytes.empty()) {
    use(allocation.mapping);
    return;
  }
  Mapping own = allocation.mapping;
  void* data = nullptr;
  gpu::require(own.device->call<vkMapMemory>(own.memory, 0U, VK_WHOLE_SIZE, 0U, &data),
               "vkMapMemory");
  own.begin = 0;
  own.bytes = api::items(static_cast<std::byte*>(data), allocation.size);
  use(own);
  own.device->call<vkUnmapMemory>(own.memory);
}

void MemoryReplayer::while_mapped(ObjectId memory, const std::function<void()>& work) {
  Allocation* allocation = rebound_.has(memory) ? nullptr : &find(memory);
  if (allocation == nullptr || allocation->mapping.bytes.size() == allocation->size) {
    work();
    return;
  }
  Mapping& mapping = allocation->mapping;
  const auto map_anew = [&](uint64_t begin, uint64_t size) {
    void* data = nullptr;
    if (!mapping.bytes.empty()) {
      mapping.device->call<vkUnmapMemory>(mapping.memory);
    }
    if (size > 0) {
      gpu::require(mapping.device->call<vkMapMemory>(mapping.memory, begin, size, 0U, &data),
                   "vkMapMemory");
    }
    mapping.begin = begin;
    mapping.bytes = api::items(static_cast<std::byte*>(data), size);
  };
  const Mapping programs = mapping;
  map_anew(0, allocation->size);
  work();
  map_anew(programs.begin, programs.bytes.size());
}

void MemoryReplayer::write(ObjectId memory, uint64_t offset, Bytes data) {
  if (unmappable_.contains(memory)) {
    return;
  }
  if (rebound_.has(memory)) {
    rebound_.write(memory, offset, data);
  } else if (!was_skipped(memory)) {
    with_mapping(memory, [&](const Mapping& mapping) { mapping.write(offset, data); });
  }
}

void MemoryReplayer::read(ObjectId memory, uint64_t offset, std::span<std::byte> into) {
  if (unmappable_.contains(memory)) {
    return;
  }
  if (rebound_.has(memory)) {
    rebound_.read(memory, offset, into);
  } else if (!was_skipped(memory)) {
    with_mapping(memory, [&](const Mapping& mapping) {
      std::ranges::copy(mapping.read({offset, offset + into.size()}), into.begin());
    });
  }
}

void MemoryReplayer::apply(const fb::HostWrite& write) {
  if (translator_ != nullptr) {
    translator_->apply(write, *this);
    return;
  }
  if (was_skipped(write.memory())) {
    return;
  }
  if (rebound_.has(write.memory())) {
    trace::for_each_run(write, [&](const trace::WrittenRun& run) {
      run.for_each_piece(
          [&](uint64_t offset, Bytes data) { rebound_.write(write.memory(), offset, data); });
    });
    return;
  }
  with_mapping(write.memory(), [&](const Mapping& mapping) {
    trace::for_each_run(write, [&](const trace::WrittenRun& run) { mapping.write(run); });
  });
}

void MemoryReplayer::add(const fb::QueueMark& mark) {
  while (!marks_.empty() && marks_.begin()->second.fence &&
         marks_.begin()->second.fence->status() == VK_SUCCESS) {
    marks_.erase(marks_.begin());
  }
  const ReplayObject* queue = state_.objects.find(mark.queue());
  if (queue == nullptr || queue->type != api::HandleType::VkQueue) {
    throw Error(fmt::format("VkQueue #{} does not exist", mark.queue()));
  }
  Device& device = *queue->device;
  marks_[mark.mark()] = {&device, device.scheduler.last_blocked(mark.queue()), nullptr};
  const auto submit = [this, &device, number = mark.mark(), handle = queue->handle] {
    marks_[number].fence =
        std::make_unique<gpu::QueueFence>(device, api::make_handle<VkQueue>(handle));
  };
  if (device.shares_queues()) {
    device.scheduler.add(device.scheduler.last_blocked(mark.queue()), {}, submit);
    device.scheduler.run_ready();
  } else {
    submit();
  }
}

void MemoryReplayer::check(const fb::DeviceWrite& write, CallNumber after_call) {
  if (was_skipped(write.memory())) {
    return;
  }
  if (const auto mark = marks_.find(write.after_mark()); mark != marks_.end()) {
    // The recording saw that work finish.
    force_signals(state_, *mark->second.device, mark->second.point);
    if (mark->second.fence) {
      wait_for_fence(state_, *mark->second.device, mark->second.fence->handle());
    }
  }
  DeviceResult result(state_);
  read_result(write, result);
  result.finish(write.memory(), after_call, write.hash());
}

// With the recorded addresses in the place of this run's. Data that looks like one of those is
// changed only if the result does not match without that.
std::vector<std::vector<std::byte>> MemoryReplayer::result_as_recorded(
    const fb::DeviceWrite& write) {
  const ObjectId id = write.memory();
  const uint64_t size =
      rebound_.has(id) ? state_.survey->memory.allocation(id)->size : find(id).size;
  std::vector<std::vector<std::byte>> parts;
  uint64_t hash = 0;
  for (const fb::Run& run : trace::view(write.runs())) {
    std::vector<std::byte>& bytes = parts.emplace_back(std::min(run.size(), size));
    read(id, run.offset(), bytes);
    translator_->restore_known(id, run.offset(), bytes);
    hash = hash_of(bytes, hash);
  }
  for (size_t i = 0; hash != write.hash() && i < parts.size(); ++i) {
    const uint64_t offset = trace::view(write.runs())[i].offset();
    read(id, offset, parts[i]);
    translator_->restore_all(id, offset, parts[i]);
  }
  return parts;
}

void MemoryReplayer::read_result(const fb::DeviceWrite& write, DeviceResult& result) {
  const auto take = [&](Bytes bytes) { result.add(bytes); };
  if (translator_ != nullptr) {
    std::ranges::for_each(result_as_recorded(write), take);
  }
  for (const fb::Run& run : trace::view(translator_ == nullptr ? write.runs() : nullptr)) {
    if (!rebound_.has(write.memory())) {
      with_mapping(write.memory(), [&](const Mapping& mapping) {
        take(mapping.read({run.offset(), run.offset() + run.size()}));
      });
    } else if (run.size() <= state_.survey->memory.allocation(write.memory())->size) {
      std::vector<std::byte> bytes(run.size());
      rebound_.read(write.memory(), run.offset(), bytes);
      take(bytes);
    }
  }
}

void MemoryReplayer::release(ObjectId object) {
  allocations_.erase(object);
  unmappable_.erase(object);
  if (state_.survey != nullptr) {
    rebound_.release(object);
  }
}

void MemoryReplayer::release_device(const Device& device) {
  rebound_.release_device(device);
  std::erase_if(marks_, [&](const auto& entry) { return entry.second.device == &device; });
  std::erase_if(allocations_,
                [&](const auto& entry) { return entry.second.mapping.device == &device; });
}

}  // namespace vkreel::replay
