// Buffers and images of the layer's or the replay's own, each with its memory. All throw Error.
#pragma once

#include "gpu_support/device_memory.h"

namespace vkreel::gpu {

using OwnedBufferHandle = Owned<VkBuffer, api::Command::vkDestroyBuffer>;
using OwnedImageHandle = Owned<VkImage, api::Command::vkDestroyImage>;

struct OwnedBuffer {
  DeviceMemory memory;
  OwnedBufferHandle handle;
  uint64_t address = 0;  // 0 unless the usage has one.
};

struct OwnedImage {
  DeviceMemory memory;
  OwnedImageHandle handle;
};

// The request gives the buffer's size. With several queue families, it is shared among them.
OwnedBuffer create_buffer(const Device& device, VkBufferUsageFlags2 usage, MemoryRequest request,
                          std::span<const uint32_t> queue_families = {});

OwnedImage create_image(const Device& device, const VkImageCreateInfo& info);

}  // namespace vkreel::gpu
