// The set-up for a sample that uses buffer device addresses.
#pragma once

#include "samples/support/gpu.h"

namespace sample {

// Vulkan 1.3, with addresses, timeline semaphores, inline uniform blocks, synchronization2 and
// dynamic rendering.
Options with_addresses(std::vector<const char*> extensions = {}, void* more_features = nullptr);

struct AddressedBuffer : Buffer {
  VkDeviceAddress address = 0;
};

// The buffer is mapped if the flags make its memory host-visible.
AddressedBuffer create_addressed_buffer(
    const Gpu& gpu, VkDeviceSize size,
    VkBufferUsageFlags usage = VK_BUFFER_USAGE_STORAGE_BUFFER_BIT,
    VkMemoryPropertyFlags flags = kMappable);
// The usage must include SHADER_DEVICE_ADDRESS. `types` has a bit for each allowed memory type.
AddressedBuffer create_addressed_buffer(const Gpu& gpu, const VkBufferCreateInfo& info,
                                        VkMemoryPropertyFlags flags, uint32_t types);

// With 128 bytes of push constants.
Kernel create_pushing_kernel(
    const Gpu& gpu, std::span<const uint32_t> spirv,
    const std::vector<VkDescriptorSetLayoutBinding>& bindings = {storage_binding(0)},
    const VkSpecializationInfo* constants = nullptr);

template <typename Values>
void push(VkCommandBuffer commands, const Kernel& kernel, const Values& values,
          uint32_t offset = 0) {
  vkCmdPushConstants(commands, kernel.layout, VK_SHADER_STAGE_COMPUTE_BIT, offset, sizeof values,
                     &values);
}

}  // namespace sample
