// What the tests' layers need to take their place in the loader's chain.
#pragma once

#include <vulkan/vk_layer.h>

#include <utility>

#include "trace_format/api/access.h"
#include "trace_format/api/function_table.h"

namespace vkreel::test {

// Each layer defines kLayer, and entry_point.cpp hands it to the loader. The lookups are asked for
// every command but the two creates and the two vkGet*ProcAddr.
struct Layer {
  PFN_vkCreateInstance create_instance;
  PFN_vkCreateDevice create_device;
  PFN_vkGetInstanceProcAddr instance_lookup;
  PFN_vkGetDeviceProcAddr device_lookup;
};
extern const Layer kLayer;

// Returns the next layer's link, and advances the loader's chain for that layer.
template <typename Link>
auto advance(const void* chain, VkStructureType type) {
  while (api::structure_type(chain) != type ||
         static_cast<const Link*>(chain)->function != VK_LAYER_LINK_INFO) {
    chain = api::next_link(chain);
  }
  auto& next = const_cast<Link*>(static_cast<const Link*>(chain))->u.pLayerInfo;
  return *std::exchange(next, next->pNext);
}

template <typename Function>
PFN_vkVoidFunction erased(Function* function) {
  return reinterpret_cast<PFN_vkVoidFunction>(function);
}

// What is beneath a layer that serves one instance and one device at a time.
struct NextLayer {
  template <typename Function>
  Function instance_function(const char* name) const {
    return reinterpret_cast<Function>(instance_lookup(instance, name));
  }

  VkResult create_instance(const VkInstanceCreateInfo* info, const VkAllocationCallbacks* allocator,
                           VkInstance* created) {
    instance_lookup =
        advance<VkLayerInstanceCreateInfo>(info, VK_STRUCTURE_TYPE_LOADER_INSTANCE_CREATE_INFO)
            .pfnNextGetInstanceProcAddr;
    const VkResult result = reinterpret_cast<PFN_vkCreateInstance>(
        instance_lookup(nullptr, "vkCreateInstance"))(info, allocator, created);
    instance = *created;
    return result;
  }

  VkResult create_device(VkPhysicalDevice gpu, const VkDeviceCreateInfo* info,
                         const VkAllocationCallbacks* allocator, VkDevice* created) {
    device_lookup =
        advance<VkLayerDeviceCreateInfo>(info, VK_STRUCTURE_TYPE_LOADER_DEVICE_CREATE_INFO)
            .pfnNextGetDeviceProcAddr;
    const VkResult result =
        instance_function<PFN_vkCreateDevice>("vkCreateDevice")(gpu, info, allocator, created);
    device = *created;
    functions.fill([&](const api::CommandInfo& command) {
      return result == VK_SUCCESS && command.level == api::Level::Device
                 ? device_lookup(device, command.name)
                 : nullptr;
    });
    return result;
  }

  // Returns this layer's function only if the next layer has the command too.
  PFN_vkVoidFunction offer(VkDevice asked, const char* name,
                           PFN_vkVoidFunction (*own_function)(api::Command)) const {
    const auto command = api::find_command(name);
    const PFN_vkVoidFunction own = command ? own_function(*command) : nullptr;
    const PFN_vkVoidFunction next = device_lookup(asked, name);
    return own != nullptr && next != nullptr ? own : next;
  }

  VkInstance instance = VK_NULL_HANDLE;
  VkDevice device = VK_NULL_HANDLE;
  PFN_vkGetInstanceProcAddr instance_lookup = nullptr;
  PFN_vkGetDeviceProcAddr device_lookup = nullptr;
  api::FunctionTable functions;
};

}  // namespace vkreel::test
