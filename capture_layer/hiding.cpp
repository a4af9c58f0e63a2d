#include "capture_layer/hiding.h"

#include "trace_format/container/launch.h"

namespace vkreel::layer {
namespace {

using enum api::Command;

// Host builds read geometry through pointers of no stated size, and so do replayed group handles.
template <typename Visit>
void for_each_hidden_feature(const void* chain, Visit visit) {
  const auto feature = [&]<typename Features>(VkBool32 Features::* member) {
    if (const Features* features = api::find_in_chain<Features>(chain)) {
      visit(features->*member);
    }
  };
  using RayTracing = VkPhysicalDeviceRayTracingPipelineFeaturesKHR;
  feature(&VkPhysicalDeviceAccelerationStructureFeaturesKHR::accelerationStructureHostCommands);
  feature(&VkPhysicalDeviceOpacityMicromapFeaturesEXT::micromapHostCommands);
  feature(&RayTracing::rayTracingPipelineShaderGroupHandleCaptureReplay);
  feature(&RayTracing::rayTracingPipelineShaderGroupHandleCaptureReplayMixed);
}

void cap_version(VkPhysicalDeviceProperties& properties) {
  if (VK_API_VERSION_MINOR(properties.apiVersion) >
          VK_API_VERSION_MINOR(VK_HEADER_VERSION_COMPLETE) ||
      VK_API_VERSION_MAJOR(properties.apiVersion) >
          VK_API_VERSION_MAJOR(VK_HEADER_VERSION_COMPLETE)) {
    properties.apiVersion = VK_HEADER_VERSION_COMPLETE;
  }
}

}  // namespace

VkResult list_recordable_extensions(const Scope& instance,
                                    const api::args::vkEnumerateDeviceExtensionProperties& call) {
  std::vector<VkExtensionProperties> extensions;
  if (call.pLayerName == nullptr || call.pLayerName != std::string_view(trace::kLayerName)) {
    const auto list = [&](uint32_t* count, VkExtensionProperties* into) {
      return instance.functions().call<vkEnumerateDeviceExtensionProperties>(
          call.physicalDevice, call.pLayerName, count, into);
    };
    uint32_t count = 0;
    VkResult result = list(&count, nullptr);
    if (result >= 0) {
      extensions.resize(count);
      result = list(&count, extensions.data());
    }
    if (result < 0) {
      return result;
    }
    extensions.resize(count);
    std::erase_if(extensions,
                  [](const auto& each) { return !api::is_recordable(each.extensionName); });
  }
  const auto total = static_cast<uint32_t>(extensions.size());
  if (call.pProperties == nullptr) {
    *call.pPropertyCount = total;
    return VK_SUCCESS;
  }
  *call.pPropertyCount = std::min(*call.pPropertyCount, total);
  std::copy_n(extensions.begin(), *call.pPropertyCount, call.pProperties);
  return *call.pPropertyCount < total ? VK_INCOMPLETE : VK_SUCCESS;
}

void hide_in_answer(api::Command canonical, void* arguments) {
  if (canonical == vkGetPhysicalDeviceFeatures2) {
    for_each_hidden_feature(
        api::as<api::args::vkGetPhysicalDeviceFeatures2>(arguments).pFeatures,
        [](const VkBool32& feature) { const_cast<VkBool32&>(feature) = VK_FALSE; });
  } else if (canonical == vkGetPhysicalDeviceProperties) {
    cap_version(*api::as<api::args::vkGetPhysicalDeviceProperties>(arguments).pProperties);
  } else if (canonical == vkGetPhysicalDeviceProperties2) {
    cap_version(
        api::as<api::args::vkGetPhysicalDeviceProperties2>(arguments).pProperties->properties);
  }
}

bool wants_hidden_feature(const VkDeviceCreateInfo& info) {
  bool wants_feature = false;
  for_each_hidden_feature(info.pNext,
                          [&](VkBool32 feature) { wants_feature |= feature != VK_FALSE; });
  return wants_feature;
}

}  // namespace vkreel::layer
