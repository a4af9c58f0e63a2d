#include "replay/portability/device_plan.h"

#include "replay/portability/formats.h"

namespace vkreel::portability {
namespace {

// The extension, then whatever took its place, and what took that one's.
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

// A version has some of its extensions only as an optional feature.
bool has_in_core(const GpuCapabilities& gpu, std::string_view extension) {
  return std::ranges::all_of(api::feature_extensions, [&](const api::FeatureExtension& pair) {
    return pair.extension != extension ||
           std::ranges::any_of(gpu.supported_features, [&](Feature feature) {
             return feature.field->name == std::string_view(pair.feature);
           });
  });
}

void replace_extension(DevicePlan& fit, const std::string& name) {
  const std::vector<std::string_view> names = promotion_chain(name);
  if (const auto version = version_named(names.back());
      version && *version <= fit.gpu.version && has_in_core(fit.gpu, name)) {
    fit.version = std::max(fit.version, *version);
    fit.changes.push_back(name + " replaced by Vulkan 1." +
                          std::to_string(VK_API_VERSION_MINOR(*version)));
    return;
  }
  for (const std::string& offered : fit.gpu.extensions) {
    if (std::ranges::count(names, offered) + std::ranges::count(promotion_chain(offered), name) >
        0) {
      fit.extensions.insert(offered);
      fit.changes.push_back(std::string(name).append(" replaced by ").append(offered));
      return;
    }
  }
  fit.changes.push_back(name + " left out");
}

// For a GPU of an older version.
void add_predecessors(DevicePlan& fit, uint32_t recorded_version) {
  for (const std::string& offered : fit.gpu.extensions) {
    const auto version = version_named(promotion_chain(offered).back());
    if (version && *version > fit.version && *version <= recorded_version) {
      fit.extensions.insert(offered);
    }
  }
  fit.changes.push_back("Vulkan 1." + std::to_string(VK_API_VERSION_MINOR(recorded_version)) +
                        " replaced by 1." + std::to_string(VK_API_VERSION_MINOR(fit.version)) +
                        " and its extensions");
}

bool is_promoted(api::StructId type) {
  return std::string_view(api::struct_providers[type]).find("VK_VERSION_") !=
         std::string_view::npos;
}

// A promoted feature is in two structs. A chain may hold only one of them, so the one that lists a
// whole version's features is taken wherever the GPU has it.
std::optional<Feature> feature_to_enable(const DevicePlan& fit, const CapabilityNames& has,
                                         std::optional<api::StructId> type, std::string_view name) {
  std::optional<Feature> home;
  for (const Feature feature : fit.gpu.supported_features) {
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

// Adds each feature's name to the sets that have it.
void choose_features(DevicePlan& fit, const VkDeviceCreateInfo& info, CapabilityNames& had,
                     CapabilityNames& has) {
  const auto enable = [&](std::optional<api::StructId> type, const char* name) {
    had.insert(name);
    if (const std::optional<Feature> home = feature_to_enable(fit, has, type, name)) {
      fit.features.insert(*home);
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
          fit.gpu.extensions.contains(extension)) {
        fit.extensions.insert(extension);
        has.insert({feature, extension});
      }
    }
    // Those of an extension that is left out go without saying.
    const api::StructId id = api::id_of(type);
    if (!has.contains(field.name) && (is_promoted(id) || has_any(has, api::struct_providers[id]))) {
      fit.dropped_features.emplace_back(field.name);
    }
  });
}

}  // namespace

DevicePlan::DevicePlan(GpuProperties recorded_gpu, GpuCapabilities offer, uint32_t instance_version,
                       const VkDeviceCreateInfo& info)
    : recorded(std::move(recorded_gpu)),
      gpu(std::move(offer)),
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

  // The trace does not hold these, but its shaders are taken to have been valid.
  had.merge(shader_properties());
  has.insert(gpu.shader_properties.begin(), gpu.shader_properties.end());
  missing = MissingApi(std::move(had), std::move(has));
}

}  // namespace vkreel::portability
