// An overlay, such as Steam's or MangoHud: on each device it makes calls of its own, through the
// layers beneath it. It creates a buffer of 4242 bytes, and says so on stdout.
#include <cstdio>

#include "tests/layers/plumbing.h"

namespace vkreel::test {
namespace {

using enum api::Command;

NextLayer& below() {
  static NextLayer next;
  return next;
}

VkResult create_instance(const VkInstanceCreateInfo* info, const VkAllocationCallbacks* allocator,
                         VkInstance* instance) {
  return below().create_instance(info, allocator, instance);
}

VkResult create_device(VkPhysicalDevice gpu, const VkDeviceCreateInfo* info,
                       const VkAllocationCallbacks* allocator, VkDevice* device) {
  const VkResult result = below().create_device(gpu, info, allocator, device);
  auto own = api::make<VkBufferCreateInfo>();
  own.size = 4242;
  own.usage = VK_BUFFER_USAGE_VERTEX_BUFFER_BIT;
  VkBuffer buffer = VK_NULL_HANDLE;
  if (result == VK_SUCCESS &&
      below().functions.call<vkCreateBuffer>(*device, &own, nullptr, &buffer) == VK_SUCCESS) {
    below().functions.call<vkDestroyBuffer>(*device, buffer, nullptr);
    std::puts("overlay");
  }
  return result;
}

PFN_vkVoidFunction device_lookup(VkDevice device, const char* name) {
  return below().device_lookup(device, name);
}

PFN_vkVoidFunction instance_lookup(VkInstance instance, const char* name) {
  return below().instance_lookup(instance, name);
}

}  // namespace

const Layer kLayer{create_instance, create_device, instance_lookup, device_lookup};

}  // namespace vkreel::test
