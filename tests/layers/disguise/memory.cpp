#include "tests/layers/disguise/memory.h"

#include <map>

#include "gpu_support/device.h"
#include "tests/layers/disguise/disguise.h"
#include "tests/layers/disguise/host_access.h"
#include "tests/layers/disguise/resources.h"

namespace vkreel::test::disguise {
namespace {

std::map<VkDeviceMemory, Allocation>& allocations() {
  static auto* const all = new std::map<VkDeviceMemory, Allocation>;
  return *all;
}

VkMemoryAllocateFlags allocate_flags(const VkMemoryAllocateInfo& info) {
  const auto* link = api::find_in_chain<VkMemoryAllocateFlagsInfo>(&info);
  return link != nullptr ? link->flags : 0;
}

bool is_exported(const VkMemoryAllocateInfo& info) {
  const auto* link = api::find_in_chain<VkExportMemoryAllocateInfo>(&info);
  return link != nullptr && link->handleTypes != 0;
}

VkResult import_device_view(Allocation& allocation) {
  auto pointer = api::make<VkImportMemoryHostPointerInfoEXT>();
  pointer.handleType = VK_EXTERNAL_MEMORY_HANDLE_TYPE_HOST_ALLOCATION_BIT_EXT;
  pointer.pHostPointer = allocation.data = allocation.device_view.data();
  auto info = api::make<VkMemoryAllocateInfo>(&pointer);
  info.allocationSize = allocation.device_view.range().size();
  return next<vkAllocateMemory>(allocation.device, &info, nullptr, &allocation.for_binding);
}

VkResult allocate_own_pages(Allocation& allocation, VkDeviceMemory& memory) {
  const VkResult result = allocation.device_view.fill() ? import_device_view(allocation)
                                                        : VK_ERROR_OUT_OF_DEVICE_MEMORY;
  memory = allocation.for_binding;
  return result;
}

// The driver can export or sparsely bind only memory that it allocated. If that memory is shared
// pages, they are mapped a second time, at the disguised device address.
VkResult allocate_drivers_pages(Allocation& allocation, VkMemoryAllocateInfo info,
                                VkDeviceMemory& memory) {
  info.memoryTypeIndex = 0;
  const VkResult result = next<vkAllocateMemory>(allocation.device, &info, nullptr, &memory);
  if (result != VK_SUCCESS) {
    return result;
  }
  next<vkMapMemory>(allocation.device, memory, 0U, VK_WHOLE_SIZE, 0U,
                    reinterpret_cast<void**>(&allocation.data));
  if (!allocation.is_host_import && allocation.device_view.show(allocation.data)) {
    insist(import_device_view(allocation) == VK_SUCCESS, "the driver imports host pages");
  } else {
    allocation.device_view = {};
    allocation.for_binding = memory;
  }
  return result;
}

void set_first_contents(Allocation& allocation, const VkMemoryAllocateInfo& info) {
  if (!type_has(allocation.type, VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT)) {
    if (!gpu::is_imported(info) &&
        (allocate_flags(info) & VK_MEMORY_ALLOCATE_ZERO_INITIALIZE_BIT_EXT) == 0) {
      std::memset(allocation.data, 0xA5, allocation.size);
    }
  } else if (!type_has(allocation.type, VK_MEMORY_PROPERTY_HOST_COHERENT_BIT)) {
    allocation.cache = Pages::anywhere(allocation.size);
    insist(allocation.cache.fill(), "there is room for a copy of non-coherent memory");
    std::memcpy(allocation.cache.data(), allocation.data, allocation.size);
  }
}

VkResult allocate(VkDevice device, const VkMemoryAllocateInfo* info,
                  const VkAllocationCallbacks* /*allocator*/, VkDeviceMemory* memory) {
  insist(info->memoryTypeIndex < std::max<size_t>(look().types.size(), 1),
         "the memory type exists");
  const VkMemoryAllocateFlags flags = allocate_flags(*info);
  const auto* host = api::find_in_chain<VkImportMemoryHostPointerInfoEXT>(info);
  Allocation allocation{device, info->memoryTypeIndex, info->allocationSize,
                        (flags & VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_CAPTURE_REPLAY_BIT) != 0,
                        host != nullptr && host->handleType != 0};
  insist(!allocation.is_capture_replay || below(device).has_capture_replay,
         "capture-replay is enabled before it is used");

  const auto* request = api::find_in_chain<VkMemoryOpaqueCaptureAddressAllocateInfo>(info);
  const uint64_t wanted = request != nullptr ? request->opaqueCaptureAddress : 0;
  allocation.device_view =
      (flags & VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT) != 0 && !allocation.is_host_import
          ? Pages::for_device(allocation.size, allocation.is_capture_replay, wanted)
          : Pages::anywhere(allocation.size);
  if (!allocation.device_view ||
      (allocation.is_capture_replay && has(Trait::RefusedCaptureReplay))) {
    return placement_error(wanted);
  }
  const VkResult result =
      below(device).has_sparse_binding || is_exported(*info) || gpu::is_imported(*info)
          ? allocate_drivers_pages(allocation, *info, *memory)
          : allocate_own_pages(allocation, *memory);
  if (result == VK_SUCCESS) {
    set_first_contents(allocation, *info);
    const auto lock = lock_memory();
    allocations().insert_or_assign(*memory, std::move(allocation));
  }
  return result;
}

void free_memory(VkDevice device, VkDeviceMemory memory,
                 const VkAllocationCallbacks* /*allocator*/) {
  const auto lock = lock_memory();
  if (const auto gone = allocations().extract(memory)) {
    stop_counting(gone.mapped().host_view.range());
    unbind_resources_from(memory);
    if (gone.mapped().for_binding != memory) {
      next<vkFreeMemory>(device, gone.mapped().for_binding, nullptr);
    }
    next<vkFreeMemory>(device, memory, nullptr);
  }
}

VkResult map2(VkDevice /*device*/, const VkMemoryMapInfo* info, void** data) {
  const auto lock = lock_memory();
  Allocation& allocation = allocation_of(info->memory);
  insist(type_has(allocation.type, VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT),
         "mapped memory is host-visible");
  insist(!allocation.is_mapped, "memory is mapped once at a time");

  const Range wanted = Range{0, allocation.size}.part(info->offset, info->size);
  const uint64_t in_page = wanted.begin % kPage;
  std::byte* source = (allocation.cache ? allocation.cache.data() : allocation.data) + wanted.begin;
  const bool is_placed = (info->flags & VK_MEMORY_MAP_PLACED_BIT_EXT) != 0;
  const auto* place = api::find_in_chain<VkMemoryMapPlacedInfoEXT>(info);
  insist(!is_placed || (has(Trait::PlacedMappings) && place != nullptr && in_page == 0),
         "a placed mapping is offered, and has an address and an aligned offset");
  Pages view = is_placed ? Pages::replacing(place->pPlacedAddress, wanted.size())
                         : Pages::anywhere(in_page + wanted.size());

  if (!allocation.is_host_import && view.show(source - in_page)) {
    is_counted(allocation.type) ? start_counting(view.range(), allocation.type)
                                : make_unwatchable(view.range());
    *data = view.data() + in_page;
    allocation.host_view = std::move(view);
  } else if (is_placed) {
    view.leave_reserved();
    return VK_ERROR_MEMORY_MAP_FAILED;
  } else {
    // Host memory that the program imported cannot be mapped a second time.
    const auto address = reinterpret_cast<uint64_t>(source);
    make_unwatchable({address, address + wanted.size()});
    *data = source;
  }
  allocation.is_mapped = true;
  return VK_SUCCESS;
}

VkResult map(VkDevice device, VkDeviceMemory memory, VkDeviceSize offset, VkDeviceSize size,
             VkMemoryMapFlags flags, void** data) {
  const VkMemoryMapInfo info{
      VK_STRUCTURE_TYPE_MEMORY_MAP_INFO, nullptr, flags, memory, offset, size};
  return map2(device, &info, data);
}

VkResult unmap2(VkDevice /*device*/, const VkMemoryUnmapInfo* info) {
  const auto lock = lock_memory();
  Allocation& allocation = allocation_of(info->memory);
  stop_counting(allocation.host_view.range());
  if ((info->flags & VK_MEMORY_UNMAP_RESERVE_BIT_EXT) != 0) {
    allocation.host_view.leave_reserved();
  }
  allocation.host_view = {};
  allocation.is_mapped = false;
  return VK_SUCCESS;
}

void unmap(VkDevice device, VkDeviceMemory memory) {
  const VkMemoryUnmapInfo info{VK_STRUCTURE_TYPE_MEMORY_UNMAP_INFO, nullptr, 0, memory};
  unmap2(device, &info);
}

template <bool Flushes>
VkResult synchronise(VkDevice /*device*/, uint32_t count, const VkMappedMemoryRange* ranges) {
  const auto lock = lock_memory();
  for (const VkMappedMemoryRange& each : api::items(ranges, count)) {
    if (const Allocation& allocation = allocation_of(each.memory); allocation.cache) {
      const Range range = Range{0, allocation.size}.part(each.offset, each.size);
      insist(allocation.is_mapped && range.begin % look().atom == 0 &&
                 (range.end % look().atom == 0 || range.end == allocation.size),
             "flushes and invalidations are of whole, mapped atoms");
      std::memcpy((Flushes ? allocation.data : allocation.cache.data()) + range.begin,
                  (Flushes ? allocation.cache.data() : allocation.data) + range.begin,
                  range.size());
    }
  }
  return VK_SUCCESS;
}

uint64_t get_opaque_address(VkDevice /*device*/,
                            const VkDeviceMemoryOpaqueCaptureAddressInfo* info) {
  const auto lock = lock_memory();
  return reinterpret_cast<uint64_t>(allocation_of(info->memory).data);
}

VkResult get_host_pointer_types(VkDevice /*device*/, VkExternalMemoryHandleTypeFlagBits /*type*/,
                                const void* /*pointer*/,
                                VkMemoryHostPointerPropertiesEXT* properties) {
  properties->memoryTypeBits = memory_types_with(VK_MEMORY_PROPERTY_HOST_COHERENT_BIT);
  return VK_SUCCESS;
}

VkResult get_file_types(VkDevice device, VkExternalMemoryHandleTypeFlagBits type, int file,
                        VkMemoryFdPropertiesKHR* properties) {
  const VkResult result = next<vkGetMemoryFdPropertiesKHR>(device, type, file, properties);
  properties->memoryTypeBits = memory_types_with(0);
  return result;
}

}  // namespace

std::unique_lock<std::recursive_mutex> lock_memory() {
  static auto* const mutex = new std::recursive_mutex;
  return std::unique_lock(*mutex);
}

Allocation& allocation_of(VkDeviceMemory memory) {
  const auto found = allocations().find(memory);
  insist(found != allocations().end(), "the memory exists");
  return found->second;
}

uint64_t allocated_in_heap(uint32_t heap) {
  const auto lock = lock_memory();
  uint64_t bytes = 0;
  for (const auto& [memory, allocation] : allocations()) {
    bytes += look().types[allocation.type].heapIndex == heap ? allocation.size : 0;
  }
  return bytes;
}

void forget_allocations(VkDevice device) {
  const auto lock = lock_memory();
  for (auto each = allocations().begin(); each != allocations().end();) {
    if (const auto& [memory, allocation] = *each++; allocation.device == device) {
      free_memory(device, memory, nullptr);
    }
  }
}

PFN_vkVoidFunction memory_function(api::Command command) {
  switch (command) {
    case vkAllocateMemory: return erased(allocate);
    case vkFlushMappedMemoryRanges: return erased(synchronise<true>);
    case vkFreeMemory: return erased(free_memory);
    case vkGetDeviceMemoryOpaqueCaptureAddress: return erased(get_opaque_address);
    case vkGetMemoryFdPropertiesKHR: return erased(get_file_types);
    case vkGetMemoryHostPointerPropertiesEXT: return erased(get_host_pointer_types);
    case vkInvalidateMappedMemoryRanges: return erased(synchronise<false>);
    case vkMapMemory: return erased(map);
    case vkMapMemory2: return erased(map2);
    case vkUnmapMemory: return erased(unmap);
    case vkUnmapMemory2: return erased(unmap2);
    default: return nullptr;
  }
}

}  // namespace vkreel::test::disguise
