#include "replay/memory/direct_memory.h"

#include <sys/mman.h>

namespace vkreel::replay {
namespace {

// More than any driver requires of an imported pointer.
constexpr size_t kImportAlignment = size_t{2} << 20;

// Null if the replay need not follow the mapping: imported pages are always accessible, and a
// faithful replay passes the driver memory that has been freed.
DirectAllocation* mapped_allocation(const ReplayCall& call, const VkDeviceMemory& memory) {
  auto* allocation = call.attached<DirectAllocation>(memory);
  if (allocation == nullptr && call.outcome.invalid_handles.empty()) {
    throw no_such_memory(call.id_of(memory));
  }
  return allocation != nullptr && !allocation->was_imported_pointer ? allocation : nullptr;
}

template <typename Info>
void map_range(const ReplayCall& call, Info& info, void** data, bool maps_all) {
  DirectAllocation* allocation = mapped_allocation(call, info.memory);
  if (allocation != nullptr && maps_all) {
    info.offset = 0;
    info.size = allocation->size;
  }
  call.invoke();
  if (allocation != nullptr) {
    const Range range = Range{0, allocation->size}.part(info.offset, info.size);
    allocation->mapping.begin = range.begin;
    allocation->mapping.bytes = api::items(static_cast<std::byte*>(edit(data)), range.size());
  }
}

void unmap_all(const ReplayCall& call, const VkDeviceMemory& memory) {
  DirectAllocation* allocation = mapped_allocation(call, memory);
  call.invoke();
  if (allocation != nullptr) {
    allocation->mapping.bytes = {};
  }
}

}  // namespace

void DirectAllocation::remap(Range range) {
  if (!std::exchange(mapping.bytes, {}).empty()) {
    mapping.device->call<vkUnmapMemory>(mapping.memory);
  }
  void* data = nullptr;
  if (!range.empty()) {
    gpu::require(
        mapping.device->call<vkMapMemory>(mapping.memory, range.begin, range.size(), 0U, &data),
        "vkMapMemory");
  }
  mapping.begin = range.begin;
  mapping.bytes = api::items(static_cast<std::byte*>(data), range.size());
}

void allocate_direct(const ReplayCall& call) {
  const auto& allocate = call.arguments<args::vkAllocateMemory>();
  VkMemoryAllocateInfo& info = edit(allocate.pAllocateInfo);
  DirectAllocation allocation{
      {call.device, VK_NULL_HANDLE, call.device->atom_size_of(info.memoryTypeIndex)},
      info.allocationSize};

  if (const auto* file = api::remove_link<VkImportMemoryFdInfoKHR>(info);
      file != nullptr && file->handleType != 0) {
    allocation.was_imported_fd = true;
    call.state.note_substitution("imported memory replaced by new memory");
  }
  if (const auto* host = api::find_in_chain<VkImportMemoryHostPointerInfoEXT>(info.pNext);
      host != nullptr && host->handleType != 0) {
    size_t room = info.allocationSize + kImportAlignment;
    void* data = mmap(nullptr, room, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (data == MAP_FAILED) {
      throw system_error("cannot allocate memory to import");
    }
    call.object_of(edit(allocate.pMemory)).attachments.on_release([=] { munmap(data, room); });
    allocation.was_imported_pointer = true;
    edit(host).pHostPointer = std::align(kImportAlignment, info.allocationSize, data, room);
    allocation.mapping.bytes =
        api::items(static_cast<std::byte*>(host->pHostPointer), info.allocationSize);
    allocation.mapping.atom_size = 0;
    call.state.note_substitution("imported memory replaced by new memory");
  }
  call.execute();
  allocation.mapping.memory = edit(allocate.pMemory);
  gpu::clear_new_memory(*call.device, allocation.mapping.memory, info);
  call.attach<DirectAllocation>(*allocate.pMemory, allocation);
}

void map_direct(const ReplayCall& call, bool maps_all) {
  if (call.command() == vkMapMemory) {
    auto& map = call.arguments<args::vkMapMemory>();
    map_range(call, map, map.ppData, maps_all);
    return;
  }
  const auto& map = call.arguments<args::vkMapMemory2>();
  VkMemoryMapInfo& info = edit(map.pMemoryMapInfo);
  info.flags &= ~VkMemoryMapFlags{VK_MEMORY_MAP_PLACED_BIT_EXT};
  api::remove_link<VkMemoryMapPlacedInfoEXT>(info);
  map_range(call, info, map.ppData, maps_all);
}

void unmap_direct(const ReplayCall& call) {
  if (call.command() == vkUnmapMemory) {
    unmap_all(call, call.arguments<args::vkUnmapMemory>().memory);
    return;
  }
  VkMemoryUnmapInfo& info = edit(call.arguments<args::vkUnmapMemory2>().pMemoryUnmapInfo);
  info.flags &= ~VkMemoryUnmapFlags{VK_MEMORY_UNMAP_RESERVE_BIT_EXT};
  unmap_all(call, info.memory);
}

}  // namespace vkreel::replay
