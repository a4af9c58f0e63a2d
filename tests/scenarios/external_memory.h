// Memory that a scenario shares with something outside Vulkan, or with another device.
#pragma once

#include "tests/scenarios/scenario.h"

namespace scenario {

inline constexpr auto kHostPointer = VK_EXTERNAL_MEMORY_HANDLE_TYPE_HOST_ALLOCATION_BIT_EXT;
inline constexpr auto kOpaqueFile = VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT;

// For buffers that are copied from.
struct SharedMemory {
  static constexpr size_t kSize = 65536;  // No driver needs imported pointers aligned to more.

  VkExternalMemoryHandleTypeFlagBits handle_type;
  VkDeviceMemory handle = VK_NULL_HANDLE;
  uint32_t type_bit = 0;
  std::span<uint32_t> words;  // If the memory was imported, this is not a Vulkan mapping.
};

// Creates a transfer source. Ends the program if the driver cannot share a buffer in that way.
VkBuffer create_external_buffer(const sample::Gpu& gpu, VkExternalMemoryHandleTypeFlagBits type,
                                VkDeviceSize size);

// The memory type is one of `types` that also suits such buffers.
SharedMemory import_pages(const sample::Gpu& gpu, uint32_t types);

// The memory is coherent and mapped.
SharedMemory allocate_exportable(const sample::Gpu& gpu);
int export_file(const sample::Gpu& gpu, VkDeviceMemory memory);
SharedMemory import_file(const sample::Gpu& gpu, int file, const SharedMemory& exported);

}  // namespace scenario
