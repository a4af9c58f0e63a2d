// Prints a GPU's properties, and its resources' memory requirements.
#include "tests/layers/probe/probe.h"

namespace probe {
namespace {

// Both queries for the memory requirements must agree.
void print_needs(const char* name, const VkMemoryRequirements& asked,
                 const VkMemoryRequirements& foretold) {
  if (asked.size != foretold.size || asked.alignment != foretold.alignment ||
      asked.memoryTypeBits != foretold.memoryTypeBits) {
    sample::fail(std::string("the two answers differ for ") + name);
  }
  std::printf("%s: %" PRIu64 " bytes, aligned to %" PRIu64 "\n", name, asked.size, asked.alignment);
}

void print_buffer_needs(const Gpu& gpu, const char* name, VkBufferUsageFlags usage,
                        VkBufferCreateFlags flags = 0, const void* chain = nullptr) {
  const VkBufferCreateInfo info{VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, chain, flags, 1000, usage};
  const VkDeviceBufferMemoryRequirements question{
      VK_STRUCTURE_TYPE_DEVICE_BUFFER_MEMORY_REQUIREMENTS, nullptr, &info};
  VkMemoryRequirements2 foretold{VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2};
  vkGetDeviceBufferMemoryRequirements(gpu.device, &question, &foretold);
  VkBuffer buffer = VK_NULL_HANDLE;
  check(vkCreateBuffer(gpu.device, &info, nullptr, &buffer), "vkCreateBuffer");
  VkMemoryRequirements asked;
  vkGetBufferMemoryRequirements(gpu.device, buffer, &asked);
  print_needs(name, asked, foretold.memoryRequirements);
  vkDestroyBuffer(gpu.device, buffer, nullptr);
}

void print_image_needs(const Gpu& gpu, const char* name, VkImageUsageFlags usage,
                       VkImageCreateFlags flags = 0) {
  const VkImageCreateInfo info{.sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
                               .flags = flags,
                               .imageType = VK_IMAGE_TYPE_2D,
                               .format = sample::kImageFormat,
                               .extent = {64, 64, 1},
                               .mipLevels = 1,
                               .arrayLayers = 1,
                               .samples = VK_SAMPLE_COUNT_1_BIT,
                               .usage = VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT | usage};
  const VkDeviceImageMemoryRequirements question{VK_STRUCTURE_TYPE_DEVICE_IMAGE_MEMORY_REQUIREMENTS,
                                                 nullptr, &info};
  VkMemoryRequirements2 foretold{VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2};
  vkGetDeviceImageMemoryRequirements(gpu.device, &question, &foretold);
  VkImageMemoryRequirementsInfo2 which{VK_STRUCTURE_TYPE_IMAGE_MEMORY_REQUIREMENTS_INFO_2};
  check(vkCreateImage(gpu.device, &info, nullptr, &which.image), "vkCreateImage");
  VkMemoryRequirements2 asked{VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2};
  vkGetImageMemoryRequirements2(gpu.device, &which, &asked);
  print_needs(name, asked.memoryRequirements, foretold.memoryRequirements);
  VkDeviceMemory memory = gpu.bind_memory(which.image);
  vkDestroyImage(gpu.device, which.image, nullptr);
  vkFreeMemory(gpu.device, memory, nullptr);
}

}  // namespace

void properties(std::string_view /*unused*/) {
  const Gpu gpu = open_gpu({.extensions = {VK_EXT_MEMORY_BUDGET_EXTENSION_NAME}});
  for (const VkQueueFamilyProperties& family : families_of(gpu)) {
    std::printf("%u queues with flags %#x\n", family.queueCount, family.queueFlags);
  }
  const VkPhysicalDeviceMemoryProperties memory = memory_of(gpu);
  for (const VkMemoryType& type : std::span(memory.memoryTypes, memory.memoryTypeCount)) {
    std::printf("a type in heap %u with flags %#x\n", type.heapIndex, type.propertyFlags);
  }
  VkPhysicalDeviceProperties all;
  vkGetPhysicalDeviceProperties(gpu.physical_device, &all);
  std::printf(
      "offsets align to %" PRIu64 ", %" PRIu64 " and %" PRIu64 "; granularity %" PRIu64 "\n",
      all.limits.minUniformBufferOffsetAlignment, all.limits.minStorageBufferOffsetAlignment,
      all.limits.minTexelBufferOffsetAlignment, all.limits.bufferImageGranularity);

  const uint32_t last = memory.memoryTypeCount - 1;
  const sample::Buffer buffer = create_buffer_in(gpu, last, 1 << 20);
  VkPhysicalDeviceMemoryBudgetPropertiesEXT budget{
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MEMORY_BUDGET_PROPERTIES_EXT};
  VkPhysicalDeviceMemoryProperties2 question{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MEMORY_PROPERTIES_2,
                                             &budget};
  vkGetPhysicalDeviceMemoryProperties2(gpu.physical_device, &question);
  const uint32_t heap = memory.memoryTypes[last].heapIndex;
  std::printf("%" PRIu64 " of %" PRIu64 " MiB in use\n", budget.heapUsage[heap] >> 20,
              budget.heapBudget[heap] >> 20);
  gpu.destroy(buffer);
}

void requirements(std::string_view /*unused*/) {
  VkPhysicalDeviceMaintenance5Features maintenance5{
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MAINTENANCE_5_FEATURES, nullptr, VK_TRUE};
  const Gpu gpu = open_gpu({.extensions = {VK_KHR_MAINTENANCE_5_EXTENSION_NAME},
                            .features = &maintenance5,
                            .capture_replay = true});
  const VkBufferUsageFlags2CreateInfo wider{VK_STRUCTURE_TYPE_BUFFER_USAGE_FLAGS_2_CREATE_INFO,
                                            nullptr, VK_BUFFER_USAGE_2_TRANSFER_DST_BIT};
  print_buffer_needs(gpu, "buffer", VK_BUFFER_USAGE_STORAGE_BUFFER_BIT);
  print_buffer_needs(gpu, "source buffer", VK_BUFFER_USAGE_TRANSFER_SRC_BIT);
  print_buffer_needs(gpu, "target buffer", VK_BUFFER_USAGE_TRANSFER_DST_BIT);
  print_buffer_needs(gpu, "target buffer by flags2", 0, 0, &wider);
  print_buffer_needs(gpu, "capture-replay buffer", VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT,
                     VK_BUFFER_CREATE_DEVICE_ADDRESS_CAPTURE_REPLAY_BIT);
  print_image_needs(gpu, "image", 0);
  print_image_needs(gpu, "target image", VK_IMAGE_USAGE_TRANSFER_DST_BIT);
  print_image_needs(gpu, "mutable image", 0, VK_IMAGE_CREATE_MUTABLE_FORMAT_BIT);
}

}  // namespace probe
