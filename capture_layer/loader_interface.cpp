// The functions through which the Vulkan loader finds the layer's entry points.
#include "capture_layer/dispatch.h"
#include "capture_layer/feature_filter.h"
#include "capture_layer/intercept.h"
#include "capture_layer/other_layers.h"

namespace vkreel::layer {
namespace {

// The layer offers a command if the next layer does, unless it belongs to a hidden extension: some
// drivers hand out commands that were not enabled, and some programs use whatever they get.
PFN_vkVoidFunction wrap(const char* name, PFN_vkVoidFunction next) {
  if (is_hidden_command(name)) {
    return nullptr;
  }
  const std::optional<api::Command> command = api::find_command(name);
  return next != nullptr && command ? entry_point(*command) : next;
}

VKAPI_ATTR VkResult VKAPI_CALL enter_create_instance(const VkInstanceCreateInfo* info,
                                                     const VkAllocationCallbacks* allocator,
                                                     VkInstance* instance) {
  report_layer_above(*info, __builtin_return_address(0));
  return reinterpret_cast<PFN_vkCreateInstance>(entry_point(api::Command::vkCreateInstance))(
      info, allocator, instance);
}

VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL device_lookup(VkDevice device, const char* name) {
  if (name == std::string_view("vkGetDeviceProcAddr")) {
    return reinterpret_cast<PFN_vkVoidFunction>(device_lookup);
  }
  const Dispatch* dispatch = find_dispatch(device);
  return dispatch != nullptr ? wrap(name, dispatch->next_device_lookup(device, name)) : nullptr;
}

VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL physical_device_lookup(VkInstance instance,
                                                                const char* name) {
  const Dispatch* dispatch = find_dispatch(instance);
  if (dispatch == nullptr || dispatch->next_physical_lookup == nullptr) {
    return nullptr;
  }
  const std::optional<api::Command> command = api::find_command(name);
  if (command && api::describe(*command).level != api::Level::PhysicalDevice) {
    return nullptr;
  }
  return wrap(name, dispatch->next_physical_lookup(instance, name));
}

VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL instance_lookup(VkInstance instance, const char* name) {
  const std::string_view wanted = name;
  if (wanted == "vkGetInstanceProcAddr") {
    return reinterpret_cast<PFN_vkVoidFunction>(instance_lookup);
  }
  if (wanted == "vkGetDeviceProcAddr") {
    return reinterpret_cast<PFN_vkVoidFunction>(device_lookup);
  }
  if (wanted == "vk_layerGetPhysicalDeviceProcAddr") {
    return reinterpret_cast<PFN_vkVoidFunction>(physical_device_lookup);
  }
  // Other layers ask for these without an instance.
  if (wanted == "vkCreateInstance") {
    return reinterpret_cast<PFN_vkVoidFunction>(enter_create_instance);
  }
  if (wanted == "vkCreateDevice") {
    return entry_point(api::Command::vkCreateDevice);
  }
  const Dispatch* dispatch = find_dispatch(instance);
  return dispatch != nullptr ? wrap(name, dispatch->next_instance_lookup(instance, name)) : nullptr;
}

}  // namespace

}  // namespace vkreel::layer

extern "C" [[gnu::visibility("default")]] VKAPI_ATTR VkResult VKAPI_CALL
vkNegotiateLoaderLayerInterfaceVersion(
    VkNegotiateLayerInterface* pVersionStruct) {  // NOLINT(*-naming)
  constexpr uint32_t kInterfaceVersion = 2;
  if (pVersionStruct->loaderLayerInterfaceVersion < kInterfaceVersion) {
    return VK_ERROR_INITIALIZATION_FAILED;
  }
  pVersionStruct->loaderLayerInterfaceVersion = kInterfaceVersion;
  pVersionStruct->pfnGetInstanceProcAddr = vkreel::layer::instance_lookup;
  pVersionStruct->pfnGetDeviceProcAddr = vkreel::layer::device_lookup;
  pVersionStruct->pfnGetPhysicalDeviceProcAddr = vkreel::layer::physical_device_lookup;
  return VK_SUCCESS;
}
