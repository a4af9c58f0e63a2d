#include "samples/support/addresses.h"

namespace sample {

Options with_addresses(std::vector<const char*> extensions, void* more_features) {
  static VkPhysicalDeviceVulkan13Features newer{
      .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_3_FEATURES,
      .inlineUniformBlock = VK_TRUE,
      .synchronization2 = VK_TRUE,
      .dynamicRendering = VK_TRUE};
  static const VkPhysicalDeviceVulkan12Features features{
      .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES,
      .pNext = &newer,
      .timelineSemaphore = VK_TRUE,
      .bufferDeviceAddress = VK_TRUE};
  newer.pNext = more_features;
  return {.api_version = VK_API_VERSION_1_3,
          .device_extensions = std::move(extensions),
          .features = &features};
}

AddressedBuffer create_addressed_buffer(const Gpu& gpu, VkDeviceSize size, VkBufferUsageFlags usage,
                                        VkMemoryPropertyFlags flags) {
  return create_addressed_buffer(gpu,
                                 {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                                  .size = size,
                                  .usage = usage | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT},
                                 flags, UINT32_MAX);
}

AddressedBuffer create_addressed_buffer(const Gpu& gpu, const VkBufferCreateInfo& info,
                                        VkMemoryPropertyFlags flags, uint32_t types) {
  AddressedBuffer buffer;
  check(vkCreateBuffer(gpu.device, &info, nullptr, &buffer.handle), "vkCreateBuffer");
  VkMemoryRequirements needs;
  vkGetBufferMemoryRequirements(gpu.device, buffer.handle, &needs);
  needs.memoryTypeBits &= types;
  const VkMemoryAllocateFlagsInfo with_address{VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO,
                                               nullptr, VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT};
  buffer.memory = gpu.allocate(needs, flags, &with_address);
  check(vkBindBufferMemory(gpu.device, buffer.handle, buffer.memory, 0), "vkBindBufferMemory");
  if ((flags & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT) != 0) {
    void* data = nullptr;
    check(vkMapMemory(gpu.device, buffer.memory, 0, info.size, 0, &data), "vkMapMemory");
    buffer.bytes = {static_cast<std::byte*>(data), static_cast<size_t>(info.size)};
  }
  const VkBufferDeviceAddressInfo which{VK_STRUCTURE_TYPE_BUFFER_DEVICE_ADDRESS_INFO, nullptr,
                                        buffer.handle};
  buffer.address = vkGetBufferDeviceAddress(gpu.device, &which);
  return buffer;
}

Kernel create_pushing_kernel(const Gpu& gpu, std::span<const uint32_t> spirv,
                             const std::vector<VkDescriptorSetLayoutBinding>& bindings,
                             const VkSpecializationInfo* constants) {
  return gpu.create_kernel(spirv, bindings, 0, {128, constants});
}

}  // namespace sample
