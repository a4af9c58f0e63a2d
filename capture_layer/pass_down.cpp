#include "capture_layer/pass_down.h"

#include "capture_layer/feature_filter.h"
#include "capture_layer/other_layers.h"
#include "trace_format/api/availability.h"

namespace vkreel::layer {
namespace {

using enum api::Command;
namespace args = api::args;

// `vkreel record` enables the layer as an implicit one, to be above overlays, and as an explicit
// one, in case those are switched off. Only its first place in the chain is kept, whichever
// installed copy of vkreel the others come from.
template <typename Link>
void skip_own_links(Link& link) {
  if (link.pNext == nullptr) {
    return;
  }
  skip_own_links(*link.pNext);
  if (is_capture_layer(link.pfnNextGetInstanceProcAddr)) {
    link = *link.pNext;
  } else if constexpr (std::is_same_v<Link, VkLayerInstanceLink>) {
    // For a layer with no vk_layerGetPhysicalDeviceProcAddr, the loader gives the next layer's.
    if (is_capture_layer(link.pfnNextGetPhysicalDeviceProcAddr)) {
      link.pfnNextGetPhysicalDeviceProcAddr = link.pNext->pfnNextGetPhysicalDeviceProcAddr;
    }
  }
}

bool is_core_only_after(const api::CommandInfo& command, uint32_t version) {
  const std::string own = api::version_name(version);
  return std::ranges::any_of(
      api::split_names(api::command_providers[static_cast<size_t>(command.canonical)]),
      [&](std::string_view provider) {
        return provider.starts_with("VK_VERSION_") && provider > own;
      });
}

// The layer makes its own calls by their core names. A program of an older version has such a
// command only from its extension, and then the core name is invalid even if the driver exports it.
template <typename Lookup>
void load_functions(Dispatch& dispatch, Lookup lookup) {
  dispatch.device.functions.fill([&](const api::CommandInfo& command) {
    if (&command == &api::describe(command.canonical) &&
        is_core_only_after(command, dispatch.api_version)) {
      for (const api::CommandInfo& alias : api::commands) {
        const bool is_alias = alias.canonical == command.canonical && &alias != &command;
        if (const PFN_vkVoidFunction function = is_alias ? lookup(alias) : nullptr) {
          return function;
        }
      }
    }
    return lookup(command);
  });
}

VkResult create_instance(const args::vkCreateInstance& call) {
  auto* link = find_loader_link<VkLayerInstanceCreateInfo>(
      call.pCreateInfo->pNext, VK_STRUCTURE_TYPE_LOADER_INSTANCE_CREATE_INFO, VK_LAYER_LINK_INFO);
  if (link == nullptr) {
    return VK_ERROR_INITIALIZATION_FAILED;
  }
  skip_own_links(*link->u.pLayerInfo);
  const VkLayerInstanceLink next = *link->u.pLayerInfo;
  link->u.pLayerInfo = next.pNext;
  const auto create = reinterpret_cast<PFN_vkCreateInstance>(
      next.pfnNextGetInstanceProcAddr(nullptr, "vkCreateInstance"));
  const VkResult result = create(call.pCreateInfo, call.pAllocator, call.pInstance);
  if (result != VK_SUCCESS) {
    return result;
  }
  Dispatch& dispatch = register_dispatch(*call.pInstance);
  dispatch.instance = &dispatch;
  dispatch.instance_handle = *call.pInstance;
  dispatch.next_instance_lookup = next.pfnNextGetInstanceProcAddr;
  dispatch.next_physical_lookup = next.pfnNextGetPhysicalDeviceProcAddr;
  const VkApplicationInfo* application = call.pCreateInfo->pApplicationInfo;
  dispatch.api_version =
      std::max(application != nullptr ? application->apiVersion : 0, VK_API_VERSION_1_0);
  load_functions(dispatch, [&](const api::CommandInfo& command) -> PFN_vkVoidFunction {
    if (command.level != api::Level::Instance && command.level != api::Level::PhysicalDevice) {
      return nullptr;
    }
    const PFN_vkVoidFunction function =
        dispatch.next_instance_lookup(*call.pInstance, command.name);
    const bool ask_again = function == nullptr && command.level == api::Level::PhysicalDevice &&
                           dispatch.next_physical_lookup != nullptr;
    return ask_again ? dispatch.next_physical_lookup(*call.pInstance, command.name) : function;
  });
  return result;
}

VkResult create_device(Dispatch& instance, const args::vkCreateDevice& call) {
  const auto find = [&](VkLayerFunction function) {
    return find_loader_link<VkLayerDeviceCreateInfo>(
        call.pCreateInfo->pNext, VK_STRUCTURE_TYPE_LOADER_DEVICE_CREATE_INFO, function);
  };
  VkLayerDeviceCreateInfo* link = find(VK_LAYER_LINK_INFO);
  const VkLayerDeviceCreateInfo* callback = find(VK_LOADER_DATA_CALLBACK);
  if (link == nullptr) {
    return VK_ERROR_INITIALIZATION_FAILED;
  }
  if (wants_hidden_feature(*call.pCreateInfo)) {
    return VK_ERROR_FEATURE_NOT_PRESENT;
  }
  skip_own_links(*link->u.pLayerInfo);
  const VkLayerDeviceLink next = *link->u.pLayerInfo;
  link->u.pLayerInfo = next.pNext;
  const auto create = reinterpret_cast<PFN_vkCreateDevice>(
      next.pfnNextGetInstanceProcAddr(instance.instance_handle, "vkCreateDevice"));
  const VkResult result =
      create(call.physicalDevice, call.pCreateInfo, call.pAllocator, call.pDevice);
  if (result != VK_SUCCESS) {
    return result;
  }
  Dispatch& dispatch = register_dispatch(*call.pDevice);
  dispatch.instance = &instance;
  dispatch.physical_device = call.physicalDevice;
  dispatch.next_device_lookup = next.pfnNextGetDeviceProcAddr;
  dispatch.device.handle = *call.pDevice;
  dispatch.device.set_loader_data =
      callback != nullptr ? callback->u.pfnSetDeviceLoaderData : nullptr;
  dispatch.device.note_create_info(*call.pCreateInfo);
  VkPhysicalDeviceProperties properties{};
  instance.functions().call<vkGetPhysicalDeviceProperties>(call.physicalDevice, &properties);
  dispatch.api_version = std::min(instance.api_version, properties.apiVersion);
  load_functions(dispatch, [&](const api::CommandInfo& command) -> PFN_vkVoidFunction {
    if (command.level != api::Level::Device) {
      return nullptr;
    }
    // VK_EXT_debug_utils is an instance extension, so the loader asks the instance for its
    // commands.
    const PFN_vkVoidFunction function = dispatch.next_device_lookup(*call.pDevice, command.name);
    const bool ask_instance =
        function == nullptr && api::command_providers[static_cast<size_t>(command.canonical)] ==
                                   std::string_view(VK_EXT_DEBUG_UTILS_EXTENSION_NAME);
    return ask_instance ? instance.next_instance_lookup(instance.instance_handle, command.name)
                        : function;
  });
  instance.functions().call<vkGetPhysicalDeviceMemoryProperties>(call.physicalDevice,
                                                                 &dispatch.device.memory);
  return result;
}

// A deferred operation would write its outputs after the call, where nothing records them. A driver
// is always free not to defer.
void create_pipelines_now(const Dispatch& dispatch, args::vkCreateRayTracingPipelinesKHR& call) {
  call.result = dispatch.device.call<vkCreateRayTracingPipelinesKHR>(
      VkDeferredOperationKHR{}, call.pipelineCache, call.createInfoCount, call.pCreateInfos,
      call.pAllocator, call.pPipelines);
  if (call.result == VK_SUCCESS && call.deferredOperation != VK_NULL_HANDLE) {
    call.result = VK_OPERATION_NOT_DEFERRED_KHR;
  }
}

void invoke(const Dispatch& dispatch, api::Command command, void* arguments) {
  if (const PFN_vkVoidFunction function = dispatch.functions().under_any_name(command)) {
    api::invokers[static_cast<size_t>(command)](function, arguments);
  } else if (const api::CommandInfo& info = api::describe(command); info.returns_status()) {
    api::store(api::address_of(*info.result, arguments), VK_ERROR_EXTENSION_NOT_PRESENT);
  }
}

// Runs the query while the chain from `link` on lacks the structs that are newer than the registry.
// Their features stay as the program set them, as they do on a driver that lacks their extensions.
template <typename Query>
void without_unknown_structs(VkBaseOutStructure* link, Query query) {
  VkBaseOutStructure* const next = link->pNext;
  while (link->pNext != nullptr && api::find_struct(link->pNext->sType) == nullptr) {
    link->pNext = link->pNext->pNext;
  }
  link->pNext != nullptr ? without_unknown_structs(link->pNext, query) : query();
  link->pNext = next;
}

template <typename Arguments, typename Step>
void with_result(void* arguments, Step step) {
  auto& call = api::as<Arguments>(arguments);
  try {
    call.result = step(call);
  } catch (const std::bad_alloc&) {
    call.result = VK_ERROR_OUT_OF_HOST_MEMORY;
  }
}

}  // namespace

void pass_down(Dispatch* dispatch, api::Command command, void* arguments) {
  const api::CommandInfo& info = api::describe(command);
  switch (info.canonical) {
    case vkCreateInstance: with_result<args::vkCreateInstance>(arguments, create_instance); break;
    case vkCreateDevice:
      with_result<args::vkCreateDevice>(arguments,
                                        [&](auto& call) { return create_device(*dispatch, call); });
      break;
    case vkDestroyDevice:
    case vkDestroyInstance: {
      // Unregistered first: once the driver is done, another thread may be given the same key.
      const PFN_vkVoidFunction destroy = dispatch->functions()[command];
      unregister_dispatch(*dispatch);
      api::invokers[static_cast<size_t>(command)](destroy, arguments);
      break;
    }
    case vkEnumerateDeviceExtensionProperties:
      with_result<args::vkEnumerateDeviceExtensionProperties>(
          arguments, [&](auto& call) { return list_recordable_extensions(*dispatch, call); });
      break;
    case vkGetPhysicalDeviceFeatures2: {
      void* features = api::as<args::vkGetPhysicalDeviceFeatures2>(arguments).pFeatures;
      without_unknown_structs(static_cast<VkBaseOutStructure*>(features),
                              [&] { invoke(*dispatch, command, arguments); });
      filter_query_result(info.canonical, arguments);
      break;
    }
    case vkCreateRayTracingPipelinesKHR:
      create_pipelines_now(*dispatch, api::as<args::vkCreateRayTracingPipelinesKHR>(arguments));
      break;
    default:
      invoke(*dispatch, command, arguments);
      if (info.level == api::Level::PhysicalDevice) {
        filter_query_result(info.canonical, arguments);
      }
  }
}

}  // namespace vkreel::layer
