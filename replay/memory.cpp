#include "replay/memory.h"

#include <fmt/core.h>
#include <sys/mman.h>

#include "replay/stalls.h"
#include "trace_format/support/hash.h"

namespace vkreel::replay {
namespace {

using enum api::Command;
namespace args = api::args;

// More than any driver asks of an imported pointer.
constexpr size_t kImportAlignment = size_t{2} << 20;

void require_like_type(const Device& device, uint32_t type) {
  constexpr VkMemoryPropertyFlags kNeeded = VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT;
  const VkPhysicalDeviceMemoryProperties& recorded = device.recorded_memory;
  const VkMemoryPropertyFlags wanted =
      type < std::min<uint32_t>(recorded.memoryTypeCount, VK_MAX_MEMORY_TYPES)
          ? recorded.memoryTypes[type].propertyFlags & kNeeded
          : 0;
  if (type >= device.memory.memoryTypeCount || (device.memory_flags(type) & wanted) != wanted) {
    throw Error(fmt::format("this device's memory type {} is not like the recorded one", type));
  }
}

}  // namespace

void Memory::Unmap::operator()(void* data) const { munmap(data, size); }

std::span<std::byte> Memory::Allocation::at(const fb::Run& run) const {
  if (run.offset() < mapped_offset || run.offset() - mapped_offset + run.size() > mapped.size()) {
    throw Error("a recorded write lies outside the mapped memory");
  }
  return mapped.subspan(run.offset() - mapped_offset, run.size());
}

bool Memory::handle(const Step& step) {
  // A faithful replay passes the driver memory that is gone.
  if (std::ranges::any_of(step.outcome.unusable,
                          [&](ObjectId id) { return !allocations_.contains(id); }) &&
      step.command() != vkAllocateMemory) {
    return false;
  }
  switch (step.command()) {
    case vkAllocateMemory: allocate(step); return true;
    case vkMapMemory: {
      const auto& call = step.arguments<args::vkMapMemory>();
      map(step, call.memory, call.offset, call.size, call.ppData);
      return true;
    }
    case vkMapMemory2: {
      const auto& call = step.arguments<args::vkMapMemory2>();
      VkMemoryMapInfo& info = edit(call.pMemoryMapInfo);
      info.flags &= ~VkMemoryMapFlags{VK_MEMORY_MAP_PLACED_BIT_EXT};
      remove_link<VkMemoryMapPlacedInfoEXT>(info);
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

Memory::Allocation& Memory::find(ObjectId id) {
  const auto found = allocations_.find(id);
  if (found == allocations_.end()) {
    throw Error(fmt::format("VkDeviceMemory #{} does not exist", id));
  }
  return found->second;
}

void Memory::allocate(const Step& step) {
  const auto& call = step.arguments<args::vkAllocateMemory>();
  VkMemoryAllocateInfo& info = edit(call.pAllocateInfo);
  require_like_type(*step.device, info.memoryTypeIndex);
  Allocation allocation;
  allocation.device = step.device;
  allocation.size = info.allocationSize;
  allocation.coherent =
      (step.device->memory_flags(info.memoryTypeIndex) & VK_MEMORY_PROPERTY_HOST_COHERENT_BIT) != 0;

  if (const auto* file = remove_link<VkImportMemoryFdInfoKHR>(info);
      file != nullptr && file->handleType != 0) {
    state_.substitute("memory imported from a file replaced by new memory");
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
    allocation.mapped =
        api::items(static_cast<std::byte*>(host->pHostPointer), info.allocationSize);
    allocation.coherent = true;
  }
  const ObjectId id = step.id_at(static_cast<const void*>(call.pMemory));
  step.execute();
  allocation.handle = edit(call.pMemory);
  gpu::clear_new_memory(*step.device, allocation.handle, info);
  allocations_[id] = std::move(allocation);
}

void Memory::map(const Step& step, const VkDeviceMemory& memory, VkDeviceSize offset,
                 VkDeviceSize size, void** data) {
  Allocation& allocation = find(step.id_at(static_cast<const void*>(&memory)));
  step.invoke();
  if (!allocation.imported) {
    allocation.mapped_offset = std::min(offset, allocation.size);
    allocation.mapped = api::items(static_cast<std::byte*>(edit(data)),
                                   std::min(size, allocation.size - allocation.mapped_offset));
  }
}

void Memory::unmap(const Step& step, const VkDeviceMemory& memory) {
  Allocation& allocation = find(step.id_at(static_cast<const void*>(&memory)));
  step.invoke();
  if (!allocation.imported) {
    allocation.mapped = {};
  }
}

// Its allocation or its mapping may have been left out.
bool Memory::is_lost(ObjectId id) const {
  const auto found = allocations_.find(id);
  return state_.out_of_step && (found == allocations_.end() || found->second.mapped.empty());
}

void Memory::apply(const fb::HostWrite& write) {
  if (is_lost(write.memory())) {
    return;
  }
  const Allocation& allocation = find(write.memory());
  ByteReader data(trace::view(write.data()));
  for (const fb::Run& run : trace::view(write.runs())) {
    std::ranges::copy(data.take(run.size()), allocation.at(run).begin());
  }
  // The program's own flush came before this record.
  if (!allocation.coherent) {
    const VkMappedMemoryRange all{VK_STRUCTURE_TYPE_MAPPED_MEMORY_RANGE, nullptr, allocation.handle,
                                  allocation.mapped_offset, VK_WHOLE_SIZE};
    gpu::require(allocation.device->call<vkFlushMappedMemoryRanges>(1U, &all),
                 "vkFlushMappedMemoryRanges");
  }
}

void Memory::add(const fb::QueueMark& mark) {
  while (!marks_.empty() && marks_.begin()->second.fence->status() == VK_SUCCESS) {
    marks_.erase(marks_.begin());
  }
  const auto queue = state_.objects.find(mark.queue());
  if (queue == state_.objects.end() || queue->second.type != api::HandleType::VkQueue) {
    throw Error(fmt::format("VkQueue #{} does not exist", mark.queue()));
  }
  Device& device = *queue->second.device;
  marks_[mark.mark()] = {
      &device, device.gates.newest(mark.queue()),
      std::make_unique<gpu::QueueFence>(device, api::make_handle<VkQueue>(queue->second.handle))};
}

void Memory::check(const fb::DeviceWrite& write, CallNumber after_call) {
  if (is_lost(write.memory())) {
    return;
  }
  if (const auto mark = marks_.find(write.after_mark()); mark != marks_.end()) {
    // The recording saw that work finish.
    open_gates(state_, *mark->second.device, mark->second.point);
    await(state_, *mark->second.device, mark->second.fence->handle());
  }
  const Allocation& allocation = find(write.memory());
  uint64_t hash = 0;
  for (const fb::Run& run : trace::view(write.runs())) {
    hash = hash_of(allocation.at(run), hash);
  }
  Report& report = state_.report;
  if (hash == write.hash()) {
    ++report.equal_results;
  } else if (report.different_results++ == 0) {
    report.first_different_result = after_call;
  }
}

void Memory::release_device(const Device& device) {
  std::erase_if(marks_, [&](const auto& entry) { return entry.second.device == &device; });
  std::erase_if(allocations_, [&](const auto& entry) { return entry.second.device == &device; });
}

}  // namespace vkreel::replay
