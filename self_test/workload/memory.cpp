#include "self_test/workload/memory.h"

#include "self_test/inputs.h"

namespace workload {
namespace {

using sample::check;

VkPhysicalDeviceMemoryProperties memory_of(const sample::Gpu& gpu) {
  VkPhysicalDeviceMemoryProperties memory;
  vkGetPhysicalDeviceMemoryProperties(gpu.physical_device, &memory);
  return memory;
}

// Prefers a device-local memory type.
VkDeviceMemory allocate_for_device(const sample::Gpu& gpu, const VkMemoryRequirements& needs) {
  constexpr VkMemoryPropertyFlags kLocal = VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT;
  return gpu.allocate(needs, (needs.memoryTypeBits & gpu.memory_types(kLocal)) != 0 ? kLocal : 0);
}

constexpr VkPhysicalDeviceCoherentMemoryFeaturesAMD kDeviceCoherence{
    VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_COHERENT_MEMORY_FEATURES_AMD, nullptr, VK_TRUE};

}  // namespace

sample::Options with_all_memory_types(const GpuProbe& probe) {
  if (probe.version() >= VK_API_VERSION_1_1 &&
      probe.has_extension(VK_AMD_DEVICE_COHERENT_MEMORY_EXTENSION_NAME) &&
      probe.features<VkPhysicalDeviceCoherentMemoryFeaturesAMD>(kDeviceCoherence.sType)
              .deviceCoherentMemory == VK_TRUE) {
    // Not const, since some layers edit the chain.
    static VkPhysicalDeviceCoherentMemoryFeaturesAMD features = kDeviceCoherence;
    return probe.choose({.device_extensions = {VK_AMD_DEVICE_COHERENT_MEMORY_EXTENSION_NAME},
                         .features = &features});
  }
  return probe.choose({.api_version = VK_API_VERSION_1_0});
}

std::vector<uint32_t> host_visible_types(const sample::Gpu& gpu) {
  const VkPhysicalDeviceMemoryProperties memory = memory_of(gpu);
  std::vector<uint32_t> types;
  for (uint32_t type = 0; type < memory.memoryTypeCount; ++type) {
    if ((memory.memoryTypes[type].propertyFlags & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT) != 0) {
      types.push_back(type);
    }
  }
  return types;
}

OwnedBuffer::OwnedBuffer(const sample::Gpu& gpu, VkDeviceSize size, VkBufferUsageFlags usage)
    : gpu_(gpu) {
  const VkBufferCreateInfo info{
      .sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, .size = size, .usage = usage};
  check(vkCreateBuffer(gpu.device, &info, nullptr, &buffer_.handle), "vkCreateBuffer");
  vkGetBufferMemoryRequirements(gpu.device, buffer_.handle, &needs_);
}

void OwnedBuffer::bind(VkDeviceMemory memory) {
  buffer_.memory = memory;
  check(vkBindBufferMemory(gpu_.device, buffer_.handle, memory, 0), "vkBindBufferMemory");
}

HostBuffer::HostBuffer(const sample::Gpu& gpu, uint32_t memory_type, VkDeviceSize size,
                       VkBufferUsageFlags usage)
    : OwnedBuffer(gpu, size, usage) {
  const VkPhysicalDeviceMemoryProperties memory = memory_of(gpu);
  const auto [flags, heap] = memory.memoryTypes[memory_type];
  is_coherent_ = (flags & VK_MEMORY_PROPERTY_HOST_COHERENT_BIT) != 0;
  require(
      (flags & VK_MEMORY_PROPERTY_DEVICE_COHERENT_BIT_AMD) == 0 || gpu.options.features != nullptr,
      "the feature deviceCoherentMemory");
  if ((needs_.memoryTypeBits >> memory_type & 1U) == 0) {
    throw Unsupported("the driver allows no ordinary buffer in it");
  }
  const VkMemoryAllocateInfo info{VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, nullptr, needs_.size,
                                  memory_type};
  VkDeviceMemory allocated = VK_NULL_HANDLE;
  const VkResult result = needs_.size > memory.memoryHeaps[heap].size
                              ? VK_ERROR_OUT_OF_DEVICE_MEMORY
                              : vkAllocateMemory(gpu.device, &info, nullptr, &allocated);
  if (result == VK_ERROR_OUT_OF_DEVICE_MEMORY) {
    throw Unsupported("its heap has no room");
  }
  check(result, "vkAllocateMemory");
  bind(allocated);
  void* data = nullptr;
  check(vkMapMemory(gpu.device, buffer_.memory, 0, VK_WHOLE_SIZE, 0, &data), "vkMapMemory");
  buffer_.bytes = {static_cast<std::byte*>(data), static_cast<size_t>(size)};
}

VkMappedMemoryRange HostBuffer::whole_range() const {
  return {VK_STRUCTURE_TYPE_MAPPED_MEMORY_RANGE, nullptr, buffer_.memory, 0, VK_WHOLE_SIZE};
}

void HostBuffer::flush() const {
  if (const VkMappedMemoryRange range = whole_range(); !is_coherent_) {
    check(vkFlushMappedMemoryRanges(gpu_.device, 1, &range), "vkFlushMappedMemoryRanges");
  }
}

void HostBuffer::invalidate() const {
  if (const VkMappedMemoryRange range = whole_range(); !is_coherent_) {
    check(vkInvalidateMappedMemoryRanges(gpu_.device, 1, &range), "vkInvalidateMappedMemoryRanges");
  }
}

DeviceBuffer::DeviceBuffer(const sample::Gpu& gpu, VkDeviceSize size, VkBufferUsageFlags usage,
                           uint32_t memory_type_bits)
    : OwnedBuffer(gpu, size, usage) {
  needs_.memoryTypeBits &= memory_type_bits;
  bind(allocate_for_device(gpu, needs_));
}

DeviceImage::DeviceImage(const sample::Gpu& gpu, VkImageUsageFlags usage) : gpu_(gpu) {
  using vkreel::self_test::kSide;
  image_ = gpu.create_image(usage, nullptr, kTexelFormat, {kSide, kSide});
  VkMemoryRequirements needs;
  vkGetImageMemoryRequirements(gpu.device, image_, &needs);
  memory_ = allocate_for_device(gpu, needs);
  check(vkBindImageMemory(gpu.device, image_, memory_, 0), "vkBindImageMemory");
  view_ = gpu.create_view(image_, kTexelFormat);
}

DeviceImage::~DeviceImage() {
  vkDestroyImageView(gpu_.device, view_, nullptr);
  vkDestroyImage(gpu_.device, image_, nullptr);
  vkFreeMemory(gpu_.device, memory_, nullptr);
}

void full_barrier(VkCommandBuffer commands) {
  const VkMemoryBarrier barrier{VK_STRUCTURE_TYPE_MEMORY_BARRIER, nullptr,
                                VK_ACCESS_MEMORY_WRITE_BIT,
                                VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT};
  vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
                       VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 1, &barrier, 0, nullptr, 0, nullptr);
}

}  // namespace workload
