// The next layer's functions, for each instance and device. The loader puts the same pointer at the
// start of an instance and its physical devices, and of a device and all its dispatchable children,
// so that pointer is the key.
#pragma once

#include <vulkan/vk_layer.h>

#include <atomic>

#include "gpu_support/device.h"

namespace vkreel::layer {

struct Dispatch {
  // For an instance, only `device.functions` is set.
  gpu::Device device;
  VkInstance instance_handle = VK_NULL_HANDLE;
  uint32_t api_version = 0;  // The highest that the program may use.
  VkPhysicalDevice physical_device = VK_NULL_HANDLE;
  Dispatch* instance = nullptr;
  PFN_vkGetInstanceProcAddr next_instance_lookup = nullptr;
  PFN_vkGetDeviceProcAddr next_device_lookup = nullptr;
  PFN_GetPhysicalDeviceProcAddr next_physical_lookup = nullptr;

  bool keeps_addresses = false;  // The layer has enabled bufferDeviceAddressCaptureReplay.

  uint16_t index = 0;  // From 1.
  std::atomic<const void*> key{nullptr};
  Dispatch* next = nullptr;

  const api::FunctionTable& functions() const { return device.functions; }
};

// A Dispatch is reused but never freed, so finding one takes no lock.
inline constinit std::atomic<Dispatch*> newest_dispatch{nullptr};

inline const void* key_of(const void* dispatchable) { return api::load<const void*>(dispatchable); }

inline Dispatch* find_dispatch(const void* dispatchable) {
  if (dispatchable == nullptr) {
    return nullptr;
  }
  const void* key = key_of(dispatchable);
  Dispatch* dispatch = newest_dispatch.load(std::memory_order_acquire);
  while (dispatch != nullptr && dispatch->key.load(std::memory_order_acquire) != key) {
    dispatch = dispatch->next;
  }
  return dispatch;
}

Dispatch& register_dispatch(const void* dispatchable);
void unregister_dispatch(Dispatch& dispatch);
uint16_t dispatch_count();

}  // namespace vkreel::layer
