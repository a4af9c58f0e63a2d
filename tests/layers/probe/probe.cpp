#include "tests/layers/probe/probe.h"

#include <map>

namespace probe {

Gpu open_gpu(const Wants& wants) {
  VkPhysicalDeviceVulkan13Features features13{
      .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_3_FEATURES,
      .pNext = wants.features,
      .synchronization2 = VK_TRUE,
      .maintenance4 = VK_TRUE};
  VkPhysicalDeviceVulkan12Features features12{
      .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES,
      .pNext = &features13,
      .hostQueryReset = VK_TRUE,
      .timelineSemaphore = VK_TRUE,
      .bufferDeviceAddress = VK_TRUE,
      .bufferDeviceAddressCaptureReplay = wants.capture_replay};
  const VkPhysicalDeviceFeatures2 features{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2,
                                           &features12,
                                           {.sparseBinding = wants.sparse_binding}};
  return Gpu({.api_version = VK_API_VERSION_1_3,
              .device_extensions = wants.extensions,
              .features = &features,
              .every_queue = true});
}

std::vector<VkQueueFamilyProperties> families_of(const Gpu& gpu) {
  uint32_t count = 0;
  vkGetPhysicalDeviceQueueFamilyProperties2(gpu.physical_device, &count, nullptr);
  std::vector<VkQueueFamilyProperties2> answers(count,
                                                {VK_STRUCTURE_TYPE_QUEUE_FAMILY_PROPERTIES_2});
  vkGetPhysicalDeviceQueueFamilyProperties2(gpu.physical_device, &count, answers.data());
  std::vector<VkQueueFamilyProperties> all;
  for (const VkQueueFamilyProperties2& answer : answers) {
    all.push_back(answer.queueFamilyProperties);
  }
  return all;
}

VkPhysicalDeviceMemoryProperties memory_of(const Gpu& gpu) {
  VkPhysicalDeviceMemoryProperties memory;
  vkGetPhysicalDeviceMemoryProperties(gpu.physical_device, &memory);
  return memory;
}

VkQueue first_queue(const Gpu& gpu, uint32_t family) {
  VkQueue queue = VK_NULL_HANDLE;
  vkGetDeviceQueue(gpu.device, family, 0, &queue);
  return queue;
}

sample::Buffer create_buffer_in(const Gpu& gpu, uint32_t type, VkDeviceSize size) {
  sample::Buffer buffer;
  const VkBufferCreateInfo info{
      .sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, .size = size, .usage = kCopied};
  check(vkCreateBuffer(gpu.device, &info, nullptr, &buffer.handle), "vkCreateBuffer");
  VkMemoryRequirements needs;
  vkGetBufferMemoryRequirements(gpu.device, buffer.handle, &needs);
  needs.memoryTypeBits &= 1U << type;
  buffer.memory = gpu.allocate(needs, 0);
  check(vkBindBufferMemory(gpu.device, buffer.handle, buffer.memory, 0), "vkBindBufferMemory");
  return buffer;
}

void run(const Gpu& gpu, const std::function<void(VkCommandBuffer)>& fill) {
  gpu.submit(gpu.record(fill));
  check(vkQueueWaitIdle(gpu.queue), "vkQueueWaitIdle");
}

}  // namespace probe

int main(int count, char** arguments) {
  const std::map<std::string_view, void (*)(std::string_view)> probes{
      {"addresses", probe::addresses},         {"families", probe::families},
      {"late_submits", probe::late_submits},   {"placed_mapping", probe::placed_mapping},
      {"properties", probe::properties},       {"requirements", probe::requirements},
      {"sparse_buffer", probe::sparse_buffer}, {"touch_memory", probe::touch_memory},
      {"two_devices", probe::two_devices},     {"watch_mappings", probe::watch_mappings}};
  if (count < 2 || !probes.contains(arguments[1])) {
    sample::fail("the first argument must name a probe");
  }
  probes.at(arguments[1])(count > 2 ? arguments[2] : "");
}
