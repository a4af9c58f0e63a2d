// MinGW has no import library for Vulkan.
#pragma once

#include <vulkan/vulkan_core.h>
#include <windows.h>

#define VULKAN(name)            \
  reinterpret_cast<PFN_##name>( \
      reinterpret_cast<void*>(GetProcAddress(LoadLibraryA("vulkan-1"), #name)))

inline VkDevice create_vulkan_device() {
  VkDevice device = nullptr;
  constexpr VkInstanceCreateInfo kInstance{VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO};
  VkInstance instance = nullptr;
  VkPhysicalDevice gpu = nullptr;
  uint32_t one = 1;
  VULKAN(vkCreateInstance)(&kInstance, nullptr, &instance);
  VULKAN(vkEnumeratePhysicalDevices)(instance, &one, &gpu);
  constexpr float kPriority = 1;
  const VkDeviceQueueCreateInfo queue{.sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO,
                                      .queueCount = 1,
                                      .pQueuePriorities = &kPriority};
  const VkDeviceCreateInfo info{.sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
                                .queueCreateInfoCount = 1,
                                .pQueueCreateInfos = &queue};
  VULKAN(vkCreateDevice)(gpu, &info, nullptr, &device);
  return device;
}
