#include "capture_layer/feature_filter.h"

#include "capture_layer/settings.h"
#include "trace_format/api/availability.h"
#include "trace_format/container/launch.h"

namespace vkreel::layer {
namespace {

using enum api::Command;

bool is_hidden_feature(std::string_view name) {
  const api::Profile* profile = target_profile();
  return std::ranges::binary_search(api::hidden_features, name) ||
         (profile != nullptr && !profile->names.contains(name));
}

// A profile never hides two extensions. Replay provides its own swapchain, and a driver that has
// VK_KHR_portability_subset requires the program to enable it.
bool is_hidden_extension(std::string_view name) {
  const api::Profile* profile = target_profile();
  return !api::is_recordable(name) ||
         (profile != nullptr && !profile->names.contains(name) &&
          name != VK_KHR_SWAPCHAIN_EXTENSION_NAME && name != "VK_KHR_portability_subset");
}

bool is_of_unrecordable_extension(const api::StructInfo& type) {
  const auto providers = api::split_names(api::struct_providers[api::id_of(type)]);
  return !providers.empty() && std::ranges::none_of(providers, [](std::string_view provider) {
    return provider.starts_with("VK_VERSION_") || api::is_recordable(provider);
  });
}

void hide_feature(const api::StructInfo& type, const api::Field& field, VkBool32& feature) {
  if (feature != VK_FALSE &&
      (is_hidden_feature(field.name) || is_of_unrecordable_extension(type))) {
    feature = VK_FALSE;
  }
}

void narrow_format(VkFormat format, VkFormatProperties& has, const void* chain) {
  if (target_profile() == nullptr) {
    return;
  }
  const VkFormatProperties other = target_profile()->format_features(format);
  const auto narrow = [&](auto& own) {
    // The profile has only the low 32 flags, so the higher ones are kept.
    const auto both = [](auto& flags, VkFormatFeatureFlags others) {
      flags = others != 0 ? flags ^ (static_cast<VkFormatFeatureFlags>(flags) & ~others) : 0;
    };
    both(own.linearTilingFeatures, other.linearTilingFeatures);
    both(own.optimalTilingFeatures, other.optimalTilingFeatures);
    both(own.bufferFeatures, other.bufferFeatures);
  };
  narrow(has);
  if (const auto* wide = api::find_in_chain<VkFormatProperties3>(chain)) {
    narrow(const_cast<VkFormatProperties3&>(*wide));
  }
}

// `Query` has the format, type, tiling, usage and flags.
template <typename Query>
void narrow_image(const Query& query, VkImageFormatProperties& properties, VkResult& result) {
  if (target_profile() != nullptr && result == VK_SUCCESS &&
      !target_profile()->narrow({query.format, query.type, query.tiling, query.usage, query.flags},
                                properties)) {
    properties = {};
    result = VK_ERROR_FORMAT_NOT_SUPPORTED;
  }
}

void narrow_properties(VkPhysicalDeviceProperties& properties) {
  if (target_profile() != nullptr) {
    target_profile()->narrow(properties);
  }
  if (VK_API_VERSION_MINOR(properties.apiVersion) >
          VK_API_VERSION_MINOR(VK_HEADER_VERSION_COMPLETE) ||
      VK_API_VERSION_MAJOR(properties.apiVersion) >
          VK_API_VERSION_MAJOR(VK_HEADER_VERSION_COMPLETE)) {
    properties.apiVersion = VK_HEADER_VERSION_COMPLETE;
  }
}

}  // namespace

VkResult list_recordable_extensions(const Dispatch& instance,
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
                  [](const auto& each) { return is_hidden_extension(each.extensionName); });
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

bool is_hidden_command(std::string_view name) {
  return std::ranges::binary_search(api::hidden_commands, name);
}

void filter_query_result(api::Command canonical, void* arguments) {
  namespace args = api::args;
  switch (canonical) {
    case vkGetPhysicalDeviceFeatures:
      api::for_each_feature_of(api::describe<VkPhysicalDeviceFeatures>(),
                               api::as<args::vkGetPhysicalDeviceFeatures>(arguments).pFeatures,
                               hide_feature);
      break;
    case vkGetPhysicalDeviceFeatures2:
      api::for_each_feature(api::as<args::vkGetPhysicalDeviceFeatures2>(arguments).pFeatures,
                            hide_feature);
      break;
    case vkGetPhysicalDeviceProperties:
      narrow_properties(*api::as<args::vkGetPhysicalDeviceProperties>(arguments).pProperties);
      break;
    case vkGetPhysicalDeviceProperties2: {
      auto& properties = *api::as<args::vkGetPhysicalDeviceProperties2>(arguments).pProperties;
      narrow_properties(properties.properties);
      if (target_profile() != nullptr) {
        target_profile()->narrow_shader_properties(properties.pNext);
      }
      break;
    }
    case vkGetPhysicalDeviceFormatProperties: {
      const auto& get = api::as<args::vkGetPhysicalDeviceFormatProperties>(arguments);
      narrow_format(get.format, *get.pFormatProperties, nullptr);
      break;
    }
    case vkGetPhysicalDeviceFormatProperties2: {
      const auto& get = api::as<args::vkGetPhysicalDeviceFormatProperties2>(arguments);
      narrow_format(get.format, get.pFormatProperties->formatProperties,
                    get.pFormatProperties->pNext);
      break;
    }
    case vkGetPhysicalDeviceImageFormatProperties: {
      auto& get = api::as<args::vkGetPhysicalDeviceImageFormatProperties>(arguments);
      narrow_image(get, *get.pImageFormatProperties, get.result);
      break;
    }
    case vkGetPhysicalDeviceImageFormatProperties2: {
      auto& get = api::as<args::vkGetPhysicalDeviceImageFormatProperties2>(arguments);
      narrow_image(*get.pImageFormatInfo, get.pImageFormatProperties->imageFormatProperties,
                   get.result);
      break;
    }
    default: break;
  }
}

bool wants_hidden_feature(const VkDeviceCreateInfo& info) {
  bool wants_feature = false;
  api::for_each_enabled_feature(info, [&](const api::StructInfo&, const api::Field& field) {
    if (is_hidden_feature(field.name)) {
      print_message(std::string("the program insists on the feature ") + field.name +
                    ", which it was not offered");
      wants_feature = true;
    }
  });
  return wants_feature;
}

}  // namespace vkreel::layer
