#include "replay/portability/device_plan.h"

#include <fmt/format.h>

#include "replay/portability/formats.h"

namespace vkreel::portability {
namespace {

// The extension, then each extension or version that it was promoted to, in order.
std::vector<std::string_view> promotion_chain(std::string_view extension) {
  std::vector<std::string_view> names{extension};
  for (;;) {
    const auto next = std::ranges::find(api::promotions, names.back(), &api::Promotion::extension);
    if (next == api::promotions.end()) {
      return names;
    }
    names.emplace_back(next->successor);
  }
}

std::optional<uint32_t> version_named(std::string_view name) {
  for (uint32_t minor = 0; minor <= VK_API_VERSION_MINOR(VK_HEADER_VERSION_COMPLETE); ++minor) {
    if (const uint32_t version = VK_MAKE_API_VERSION(0, 1, minor, 0);
        name == api::version_name(version)) {
      return version;
    }
  }
  return std::nullopt;
}

// Some promoted extensions are only an optional feature of their core version.
bool has_in_core(const GpuCapabilities& gpu, std::string_view extension) {
  return std::ranges::all_of(api::feature_extensions, [&](const api::FeatureExtension& pair) {
    return pair.extension != extension ||
           std::ranges::any_of(gpu.supported_features, [&](Feature feature) {
             return feature.field->name == std::string_view(pair.feature);
           });
  });
}

void replace_extension(DevicePlan& plan, const std::string& name) {
  const std::vector<std::string_view> names = promotion_chain(name);
  if (const auto version = version_named(names.back());
      version && *version <= plan.gpu.version && has_in_core(plan.gpu, name)) {
    plan.version = std::max(plan.version, *version);
    plan.changes.push_back(
        fmt::format("{} replaced by Vulkan 1.{}", name, VK_API_VERSION_MINOR(*version)));
    return;
  }
  for (const std::string& offered : plan.gpu.extensions) {
    if (std::ranges::count(names, offered) + std::ranges::count(promotion_chain(offered), name) >
        0) {
      plan.extensions.insert(offered);
      plan.changes.push_back(fmt::format("{} replaced by {}", name, offered));
      return;
    }
  }
  plan.changes.push_back(name + " left out");
}

// On a GPU with an older version of Vulkan, enables the extensions that newer versions absorbed.
void add_predecessors(DevicePlan& plan, uint32_t recorded_version) {
  for (const std::string& offered : plan.gpu.extensions) {
    const auto version = version_named(promotion_chain(offered).back());
    if (version && *version > plan.version && *version <= recorded_version) {
      plan.extensions.insert(offered);
    }
  }
  plan.changes.push_back(fmt::format("Vulkan 1.{} replaced by 1.{} and its extensions",
                                     VK_API_VERSION_MINOR(recorded_version),
                                     VK_API_VERSION_MINOR(plan.version)));
}

bool is_promoted(api::StructId type) {
  return std::string_view(api::struct_providers[type]).find("VK_VERSION_") !=
         std::string_view::npos;
}

// A promoted feature is in two structs. A chain may hold only one of them, so the one that lists a
// whole version's features is taken wherever the GPU has it.
std::optional<Feature> feature_to_enable(const DevicePlan& plan, const CapabilityNames& has,
                                         std::optional<api::StructId> type, std::string_view name) {
  std::optional<Feature> home;
  for (const Feature feature : plan.gpu.supported_features) {
    const bool is_same =
        feature.type == type || ((!type || is_promoted(*type)) && is_promoted(feature.type));
    if (feature.field->name == name && is_same &&
        has_any(has, api::struct_providers[feature.type]) &&
        (!home || std::string_view(api::structs[feature.type].name)
                      .starts_with("VkPhysicalDeviceVulkan1"))) {
      home = feature;
    }
  }
  return home;
}

// Also adds each feature's name to `had` if it was recorded, and to `has` if it is enabled now.
void choose_features(DevicePlan& plan, const VkDeviceCreateInfo& info, CapabilityNames& had,
                     CapabilityNames& has) {
  const auto enable = [&](std::optional<api::StructId> type, const char* name) {
    had.insert(name);
    if (const std::optional<Feature> home = feature_to_enable(plan, has, type, name)) {
      plan.features.insert(*home);
      has.insert(name);
    }
  };
  for (const auto& [feature, extension] : api::feature_extensions) {
    if (had.contains(extension)) {
      enable(std::nullopt, feature);
    }
    if (has.contains(extension)) {
      has.insert(feature);
    }
  }
  api::for_each_enabled_feature(info, [&](const api::StructInfo& type, const api::Field& field) {
    enable(api::id_of(type), field.name);
    for (const auto& [feature, extension] : api::feature_extensions) {
      if (feature == std::string_view(field.name) && !has.contains(feature) &&
          plan.gpu.extensions.contains(extension)) {
        plan.extensions.insert(extension);
        has.insert({feature, extension});
      }
    }
    // The features of an extension that is left out are not listed as well.
    const api::StructId id = api::id_of(type);
    if (!has.contains(field.name) && (is_promoted(id) || has_any(has, api::struct_providers[id]))) {
      plan.dropped_features.emplace_back(field.name);
    }
  });
}

}  // namespace

DevicePlan::DevicePlan(GpuProperties recorded_gpu, GpuCapabilities capabilities,
                       uint32_t instance_version, const VkDeviceCreateInfo& info)
    : recorded(std::move(recorded_gpu)),
      gpu(std::move(capabilities)),
      queues(recorded, gpu, api::items(info.pQueueCreateInfos, info.queueCreateInfoCount)),
      replaced_formats(depth_fallbacks(gpu)),
      changes(queues.changes) {
  const uint32_t recorded_version = VK_MAKE_API_VERSION(
      0, 1, VK_API_VERSION_MINOR(std::min(instance_version, recorded.properties.apiVersion)), 0);
  version = std::min(recorded_version, gpu.version);

  CapabilityNames had = versions_up_to(recorded_version);
  for (const char* name : api::items(info.ppEnabledExtensionNames, info.enabledExtensionCount)) {
    if (name == nullptr || !had.insert(name).second) {
      continue;
    }
    if (gpu.extensions.contains(name)) {
      extensions.insert(name);
    } else {
      replace_extension(*this, name);
    }
  }
  if (recorded_version > gpu.version) {
    add_predecessors(*this, recorded_version);
  }
  CapabilityNames has = versions_up_to(version);
  has.insert(extensions.begin(), extensions.end());
  choose_features(*this, info, had, has);
  emulates_push_descriptors = had.contains("pushDescriptor") && !has.contains("pushDescriptor");

  // The trace does not hold the shader properties, so the recorded GPU is assumed to have had all.
  had.merge(shader_properties());
  has.insert(gpu.shader_properties.begin(), gpu.shader_properties.end());
  missing = MissingApi(std::move(had), std::move(has));
}

}  // namespace vkreel::portability
