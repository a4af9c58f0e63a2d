#include "gpu_support/resources.h"

namespace vkreel::gpu {

using enum api::Command;

OwnedBuffer create_buffer(const Device& device, VkBufferUsageFlags2 usage, MemoryRequest request,
                          std::span<const uint32_t> queue_families) {
  auto wide = api::make<VkBufferUsageFlags2CreateInfo>();
  wide.usage = usage;
  const bool is_wide = usage >= VK_BUFFER_USAGE_2_PREPROCESS_BUFFER_BIT_EXT;
  auto info = api::make<VkBufferCreateInfo>(is_wide ? &wide : nullptr);
  info.size = request.size;
  info.usage = is_wide ? 0 : static_cast<VkBufferUsageFlags>(usage);
  if (queue_families.size() > 1) {
    info.sharingMode = VK_SHARING_MODE_CONCURRENT;
    info.queueFamilyIndexCount = static_cast<uint32_t>(queue_families.size());
    info.pQueueFamilyIndices = queue_families.data();
  }
  OwnedBuffer buffer;
  buffer.handle = OwnedBufferHandle::create<vkCreateBuffer>(device, info);

  const bool has_address = (usage & VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT) != 0;
  VkMemoryRequirements requirements{};
  device.call<vkGetBufferMemoryRequirements>(buffer.handle.get(), &requirements);
  request.size = std::max(request.size, requirements.size);
  request.type_bits &= requirements.memoryTypeBits;
  request.flags |= has_address ? VkMemoryAllocateFlags{VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT} : 0;
  buffer.memory = allocate_memory(device, request);
  require(device.call<vkBindBufferMemory>(buffer.handle.get(), buffer.memory.handle.get(), 0U),
          "vkBindBufferMemory");
  if (has_address) {
    auto query = api::make<VkBufferDeviceAddressInfo>();
    query.buffer = buffer.handle.get();
    buffer.address = device.call<vkGetBufferDeviceAddress>(&query);
  }
  return buffer;
}

OwnedImage create_image(const Device& device, const VkImageCreateInfo& info) {
  OwnedImage image;
  image.handle = OwnedImageHandle::create<vkCreateImage>(device, info);
  VkMemoryRequirements requirements{};
  device.call<vkGetImageMemoryRequirements>(image.handle.get(), &requirements);
  image.memory = allocate_memory(device, {requirements.size, requirements.memoryTypeBits});
  require(device.call<vkBindImageMemory>(image.handle.get(), image.memory.handle.get(), 0U),
          "vkBindImageMemory");
  return image;
}

}  // namespace vkreel::gpu
