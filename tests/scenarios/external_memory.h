// Memory that a scenario shares with something outside Vulkan, or with another device.
#pragma once

#include "tests/scenarios/scenario.h"

namespace scenario {

inline constexpr auto kHostPointer = VK_EXTERNAL_MEMORY_HANDLE_TYPE_HOST_ALLOCATION_BIT_EXT;
inline constexpr auto kOpaqueFile = VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT;

// For buffers that are copied from.
struct SharedMemory {
  static constexpr size_t kSize = 65536;  // No driver aligns imported pointers to more.

  VkExternalMemoryHandleTypeFlagBits handle_type;
  VkDeviceMemory handle = VK_NULL_HANDLE;
  uint32_t type_bit = 0;
  std::span<uint32_t> words;  // Not through a mapping of this memory, if it was imported.
};

// For copying from. Ends the program if the driver cannot share one in that way.
VkBuffer create_external_buffer(const sample::Gpu& gpu, VkExternalMemoryHandleTypeFlagBits type,
                                VkDeviceSize size);

// `types` are those of memory that will do, besides suiting such buffers.
SharedMemory import_pages(const sample::Gpu& gpu, uint32_t types);

// It is coherent, and mapped.
SharedMemory allocate_exportable(const sample::Gpu& gpu);
int export_file(const sample::Gpu& gpu, VkDeviceMemory memory);
SharedMemory import_file(const sample::Gpu& gpu, int file, const SharedMemory& exported);

}  // namespace scenario
