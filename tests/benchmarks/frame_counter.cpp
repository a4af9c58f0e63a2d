// A layer that appends the time of each present, in seconds, to the file that FRAME_COUNTER names.
// The benchmark puts it under the bare program and under both recorders alike.
#include <fcntl.h>
#include <unistd.h>

#include <chrono>
#include <cstdlib>
#include <map>
#include <mutex>

#include "tests/layers/plumbing.h"

namespace vkreel::test {
namespace {

// The next layer's vkGet*ProcAddr functions, keyed by the loader's dispatch pointer at the start of
// each dispatchable object.
class Lookups {
 public:
  void add(const void* object, PFN_vkVoidFunction lookup, void* owner) {
    const std::scoped_lock lock(mutex_);
    by_key_[api::load<const void*>(object)] = {lookup, owner};
  }

  template <typename Owner>
  PFN_vkVoidFunction find(const void* object, const char* name) {
    std::unique_lock lock(mutex_);
    const auto [lookup, owner] = by_key_.at(api::load<const void*>(object));
    lock.unlock();
    return reinterpret_cast<PFN_vkVoidFunction (*)(Owner, const char*)>(lookup)(
        static_cast<Owner>(owner), name);
  }

 private:
  std::mutex mutex_;
  std::map<const void*, std::pair<PFN_vkVoidFunction, void*>> by_key_;
};

// Never destroyed, as programs call Vulkan from their own destructors.
Lookups& lookups = *new Lookups;

VkResult create_instance(const VkInstanceCreateInfo* info, const VkAllocationCallbacks* allocator,
                         VkInstance* instance) {
  const auto next = advance<VkLayerInstanceCreateInfo>(
      info->pNext, VK_STRUCTURE_TYPE_LOADER_INSTANCE_CREATE_INFO);
  const VkResult result = reinterpret_cast<PFN_vkCreateInstance>(
      next.pfnNextGetInstanceProcAddr(nullptr, "vkCreateInstance"))(info, allocator, instance);
  if (result == VK_SUCCESS) {
    lookups.add(*instance, erased(next.pfnNextGetInstanceProcAddr), *instance);
  }
  return result;
}

VkResult create_device(VkPhysicalDevice gpu, const VkDeviceCreateInfo* info,
                       const VkAllocationCallbacks* allocator, VkDevice* device) {
  const auto next =
      advance<VkLayerDeviceCreateInfo>(info->pNext, VK_STRUCTURE_TYPE_LOADER_DEVICE_CREATE_INFO);
  const VkResult result = reinterpret_cast<PFN_vkCreateDevice>(
      lookups.find<VkInstance>(gpu, "vkCreateDevice"))(gpu, info, allocator, device);
  if (result == VK_SUCCESS) {
    lookups.add(*device, erased(next.pfnNextGetDeviceProcAddr), *device);
  }
  return result;
}

VkResult present(VkQueue queue, const VkPresentInfoKHR* info) {
  static const char* const path = std::getenv("FRAME_COUNTER");
  static const int log =
      path != nullptr ? open(path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0644) : -1;
  const std::chrono::duration<double> now = std::chrono::steady_clock::now().time_since_epoch();
  dprintf(log, "%.6f\n", now.count());
  return reinterpret_cast<PFN_vkQueuePresentKHR>(
      lookups.find<VkDevice>(queue, "vkQueuePresentKHR"))(queue, info);
}

PFN_vkVoidFunction device_function(VkDevice device, const char* name) {
  const std::string_view wanted = name;
  const PFN_vkVoidFunction next = lookups.find<VkDevice>(device, name);
  return wanted == "vkGetDeviceProcAddr"                    ? erased(device_function)
         : wanted == "vkQueuePresentKHR" && next != nullptr ? erased(present)
                                                            : next;
}

PFN_vkVoidFunction instance_function(VkInstance instance, const char* name) {
  const std::string_view wanted = name;
  return wanted == "vkCreateInstance"        ? erased(create_instance)
         : wanted == "vkCreateDevice"        ? erased(create_device)
         : wanted == "vkGetInstanceProcAddr" ? erased(instance_function)
         : instance != nullptr               ? lookups.find<VkInstance>(instance, name)
                                             : nullptr;
}

}  // namespace
}  // namespace vkreel::test

extern "C" [[gnu::visibility("default")]] VkResult vkNegotiateLoaderLayerInterfaceVersion(
    VkNegotiateLayerInterface* interface) {
  interface->loaderLayerInterfaceVersion = 2;
  interface->pfnGetInstanceProcAddr = vkreel::test::instance_function;
  interface->pfnGetDeviceProcAddr = vkreel::test::device_function;
  interface->pfnGetPhysicalDeviceProcAddr = nullptr;
  return VK_SUCCESS;
}
