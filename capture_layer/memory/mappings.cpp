// Tells the memory tracker of the calls that allocate, map, flush and free memory.
#include "capture_layer/memory/memory_tracker.h"
#include "capture_layer/tracking.h"

namespace vkreel::layer {
namespace {

using enum api::Command;
using Type = api::HandleType;
using Import = AllocationInfo::Import;
using MappedBy = MemoryTracker::MappedBy;
namespace args = api::args;

// Another process may have filled memory that was imported from a file descriptor, and may go on
// doing so. So the layer maps it whenever the program does not.
void map_imported(const Call& call, VkDeviceMemory handle) {
  const MemoryRange memory = call.memory_range(handle);
  void* data = nullptr;
  if (memory && memory.allocation->info.import == Import::FileDescriptor &&
      call.device().call<vkMapMemory>(handle, 0U, VK_WHOLE_SIZE, 0U, &data) == VK_SUCCESS) {
    call.memory().map(memory, data, MappedBy::Layer);
  }
}

// Memory can be mapped only once, so the layer's mapping must go before the program makes its own.
void unmap_imported(const Call& call, VkDeviceMemory handle) {
  const auto allocation = call.shared_details<Type::VkDeviceMemory>(handle);
  if (allocation && allocation->is_imported() && call.memory().unmap(allocation, MappedBy::Layer)) {
    call.device().call<vkUnmapMemory>(handle);
  }
}

void track_allocation(Call& call) {
  const auto& allocate = call.arguments<args::vkAllocateMemory>();
  const VkMemoryAllocateInfo& info = *allocate.pAllocateInfo;
  const gpu::Device& device = call.device();
  const auto* host = api::find_in_chain<VkImportMemoryHostPointerInfoEXT>(info.pNext);
  Import import = Import::None;
  if (gpu::is_imported(info)) {
    import =
        host != nullptr && host->handleType != 0 ? Import::HostPointer : Import::FileDescriptor;
    call.note("imported memory: outside writes may be missing");
  }
  if (import != Import::HostPointer && !gpu::can_be_mapped(device, info)) {
    return;
  }
  VkDeviceMemory handle = *allocate.pMemory;
  gpu::clear_new_memory(device, handle, info);
  const auto allocation = call.memory().allocate(
      {&device, call.id_of<Type::VkDeviceMemory>(handle), info.allocationSize,
       device.memory_flags(info.memoryTypeIndex), import});
  call.attach<Type::VkDeviceMemory>(handle, allocation);
  if (import == Import::HostPointer) {
    call.memory().map({allocation, allocation->all()}, host->pHostPointer, MappedBy::Import);
  } else if (import == Import::FileDescriptor) {
    map_imported(call, handle);
  }
}

// `Info` has the memory, the offset and the size.
template <typename Info>
void track_map(const Call& call, const Info& info, void* data) {
  if (const MemoryRange memory = call.memory_range(info.memory, info.offset, info.size)) {
    call.memory().poll(call.device());
    call.memory().map(memory, data, MappedBy::Program);
  }
}

void track_unmap(const Call& call, VkDeviceMemory handle) {
  if (const auto allocation = call.shared_details<Type::VkDeviceMemory>(handle)) {
    call.memory().unmap(allocation, MappedBy::Program);
  }
}

// For a flush or an invalidate, which do nothing to coherent memory.
template <typename Arguments, typename Visit>
void for_each_noncoherent(const Call& call, Visit visit) {
  const auto& arguments = call.arguments<Arguments>();
  for (const auto& range : api::items(arguments.pMemoryRanges, arguments.memoryRangeCount)) {
    const Allocation* allocation = call.details<Type::VkDeviceMemory>(range.memory);
    if (allocation != nullptr && !allocation->is_coherent()) {
      visit(call.memory_range(range.memory, range.offset, range.size), range);
    }
  }
}

// The host may have flushed the very bytes that its stale view held, over the device's. No
// comparison shows that, so what the memory holds there after the flush is recorded.
void rerecord_flushed(const Call& call) {
  for_each_noncoherent<args::vkFlushMappedMemoryRanges>(
      call, [&](const MemoryRange& memory, const VkMappedMemoryRange& range) {
        if (call.memory().rerecord_uninvalidated(memory)) {
          call.device().call<vkInvalidateMappedMemoryRanges>(1U, &range);
          call.memory().flush(memory);
        }
      });
}

}  // namespace

void track_mappings_before(Call& call) {
  switch (call.info.canonical) {
    case vkMapMemory: unmap_imported(call, call.arguments<args::vkMapMemory>().memory); break;
    case vkMapMemory2:
      unmap_imported(call, call.arguments<args::vkMapMemory2>().pMemoryMapInfo->memory);
      break;
    case vkUnmapMemory: track_unmap(call, call.arguments<args::vkUnmapMemory>().memory); break;
    case vkUnmapMemory2:
      track_unmap(call, call.arguments<args::vkUnmapMemory2>().pMemoryUnmapInfo->memory);
      break;
    case vkFlushMappedMemoryRanges:
      for_each_noncoherent<args::vkFlushMappedMemoryRanges>(
          call, [&](const MemoryRange& memory, const VkMappedMemoryRange&) {
            call.memory().flush(memory);
          });
      break;
    case vkFreeMemory:
      if (const auto allocation = call.shared_details<Type::VkDeviceMemory>(
              call.arguments<args::vkFreeMemory>().memory)) {
        call.memory().free(allocation);
      }
      break;
    case vkDestroyDevice: call.memory().forget_device(call.device()); break;
    default: break;
  }
}

void track_mappings(Call& call) {
  switch (call.info.canonical) {
    case vkAllocateMemory: track_allocation(call); break;
    case vkMapMemory: {
      const auto& map = call.arguments<args::vkMapMemory>();
      track_map(call, map, *map.ppData);
      break;
    }
    case vkMapMemory2: {
      const auto& map = call.arguments<args::vkMapMemory2>();
      track_map(call, *map.pMemoryMapInfo, *map.ppData);
      break;
    }
    case vkUnmapMemory: map_imported(call, call.arguments<args::vkUnmapMemory>().memory); break;
    case vkUnmapMemory2:
      map_imported(call, call.arguments<args::vkUnmapMemory2>().pMemoryUnmapInfo->memory);
      break;
    case vkFlushMappedMemoryRanges: rerecord_flushed(call); break;
    case vkInvalidateMappedMemoryRanges:
      for_each_noncoherent<args::vkInvalidateMappedMemoryRanges>(
          call, [&](const MemoryRange& memory, const VkMappedMemoryRange&) {
            call.memory().invalidate(memory);
          });
      break;
    default: break;
  }
}

}  // namespace vkreel::layer
