#include "tests/scenarios/scenario.h"

#include <algorithm>
#include <cstdlib>

namespace scenario {

std::map<std::string, Function>& all() {
  static std::map<std::string, Function> functions;
  return functions;
}

sample::Options modern(std::vector<const char*> extensions) {
  static VkPhysicalDeviceVulkan13Features newer{
      .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_3_FEATURES,
      .inlineUniformBlock = VK_TRUE};
  static const VkPhysicalDeviceVulkan12Features features{
      .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES,
      .pNext = &newer,
      .timelineSemaphore = VK_TRUE};
  return {.api_version = VK_API_VERSION_1_3,
          .device_extensions = std::move(extensions),
          .features = &features};
}

sample::Kernel create_tripler(const sample::Gpu& gpu, VkDescriptorSetLayoutCreateFlags flags) {
  static constexpr uint32_t kShader[] = {
#include "shaders/triple.comp.inc"
  };
  return gpu.create_kernel(kShader, {sample::storage_binding(0), sample::storage_binding(1)},
                           flags);
}

void run(const sample::Gpu& gpu, const std::function<void(VkCommandBuffer)>& fill) {
  gpu.submit(gpu.record(fill));
  sample::check(vkQueueWaitIdle(gpu.queue), "vkQueueWaitIdle");
}

void barrier(VkCommandBuffer commands) {
  const VkMemoryBarrier all{VK_STRUCTURE_TYPE_MEMORY_BARRIER, nullptr, VK_ACCESS_MEMORY_WRITE_BIT,
                            VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT};
  vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
                       VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 1, &all, 0, nullptr, 0, nullptr);
}

void copy(VkCommandBuffer commands, VkBuffer source, VkBuffer target, VkBufferCopy region) {
  barrier(commands);
  vkCmdCopyBuffer(commands, source, target, 1, &region);
}

uint32_t least_coherent_types(const sample::Gpu& gpu) {
  VkPhysicalDeviceMemoryProperties memory;
  vkGetPhysicalDeviceMemoryProperties(gpu.physical_device, &memory);
  uint32_t types = 0;
  for (uint32_t type = 0; type < memory.memoryTypeCount; ++type) {
    const VkMemoryPropertyFlags flags =
        memory.memoryTypes[type].propertyFlags &
        (VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT);
    types |= flags == VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT ? 1U << type : 0;
  }
  return types != 0 ? types : UINT32_MAX;
}

VkSampler create_sampler(const sample::Gpu& gpu, const VkAllocationCallbacks* allocator) {
  const VkSamplerCreateInfo info{.sType = VK_STRUCTURE_TYPE_SAMPLER_CREATE_INFO};
  VkSampler sampler = VK_NULL_HANDLE;
  sample::check(vkCreateSampler(gpu.device, &info, allocator, &sampler), "vkCreateSampler");
  return sampler;
}

VkBuffer create_unbound_buffer(const sample::Gpu& gpu, VkDeviceSize size,
                               VkBufferUsageFlags usage) {
  const VkBufferCreateInfo info{
      .sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, .size = size, .usage = usage};
  VkBuffer buffer = VK_NULL_HANDLE;
  sample::check(vkCreateBuffer(gpu.device, &info, nullptr, &buffer), "vkCreateBuffer");
  return buffer;
}

const VkAllocationCallbacks* heap() {
  static const VkAllocationCallbacks callbacks{
      garbage<void*>(),
      [](void*, size_t size, size_t, VkSystemAllocationScope) { return std::malloc(size); },
      [](void*, void* block, size_t size, size_t, VkSystemAllocationScope) {
        return std::realloc(block, size);
      },
      [](void*, void* block) { std::free(block); }};
  return &callbacks;
}

void submit_held(const sample::Gpu& gpu, VkCommandBuffer commands, VkSemaphore timeline,
                 VkFence fence) {
  const uint64_t start = 1;
  const uint64_t end = 2;
  const VkPipelineStageFlags stage = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
  const VkTimelineSemaphoreSubmitInfo values{
      VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO, nullptr, 1, &start, 1, &end};
  const VkSubmitInfo info{
      VK_STRUCTURE_TYPE_SUBMIT_INFO, &values, 1, &timeline, &stage, 1, &commands, 1, &timeline};
  sample::check(vkQueueSubmit(gpu.queue, 1, &info, fence), "vkQueueSubmit");
}

void release(const sample::Gpu& gpu, VkSemaphore timeline) {
  const VkSemaphoreSignalInfo info{VK_STRUCTURE_TYPE_SEMAPHORE_SIGNAL_INFO, nullptr, timeline, 1};
  sample::check(vkSignalSemaphore(gpu.device, &info), "vkSignalSemaphore");
}

}  // namespace scenario

int main(int argc, char** argv) {
  const auto found = argc > 1 ? scenario::all().find(argv[1]) : scenario::all().end();
  if (found == scenario::all().end()) {
    sample::fail("no such scenario");
  }
  found->second({argv + 2, argv + argc});
}
