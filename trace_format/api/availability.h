// Which version, extension or feature makes each part of the API usable.
#pragma once

#include <vector>

#include "trace_format/api/access.h"

namespace vkreel::api {

// Names with spaces between them, any one of which is enough: "VK_KHR_maintenance1 VK_VERSION_1_1".
// Empty for what is always there.
using Providers = const char*;

struct ValueProviders {
  uint16_t type;   // Index into enums.
  uint64_t value;  // An enumerator, or a flag.
  Providers providers;
};

struct Promotion {
  const char* extension;
  const char* successor;  // A version, or another extension.
};

// A feature that stands for the extension in the version that absorbed it.
struct FeatureExtension {
  const char* feature;
  const char* extension;
};

// The providers of a SPIR-V capability or extension may also be properties, or their flags.
struct ShaderNeed {
  uint32_t capability;
  const char* extension;  // Null for a capability.
  Providers providers;
};

extern const std::span<const Providers> command_providers;  // By command.
extern const std::span<const Providers> struct_providers;   // By struct.
extern const std::span<const ValueProviders> value_providers;
extern const std::span<const Promotion> promotions;  // Of device extensions.
extern const std::span<const StructId> feature_structs;
extern const std::span<const FeatureExtension> feature_extensions;
extern const std::span<const ShaderNeed> shader_needs;

// Both are sorted. The commands are those that cannot be used without a hidden extension. The
// features are those that are hidden although their extensions are not.
extern const std::span<const std::string_view> hidden_commands;
extern const std::span<const std::string_view> hidden_features;

inline std::vector<std::string_view> split_names(std::string_view names) {
  std::vector<std::string_view> split;
  while (!names.empty()) {
    split.push_back(names.substr(0, names.find(' ')));
    names.remove_prefix(std::min(names.size(), split.back().size() + 1));
  }
  return split;
}

// "VK_VERSION_1_3".
inline std::string version_name(uint32_t version) {
  return "VK_VERSION_" + std::to_string(VK_API_VERSION_MAJOR(version)) + "_" +
         std::to_string(VK_API_VERSION_MINOR(version));
}

inline StructId id_of(const StructInfo& type) {
  return static_cast<StructId>(&type - structs.data());
}

// Calls visit(type, field, VkBool32&) for each feature of the struct.
template <typename Visit>
void for_each_feature_of(const StructInfo& type, const void* features, Visit visit) {
  for (const Field& field : type.fields) {
    if (field.kind == Kind::Bool) {
      visit(type, field,
            *reinterpret_cast<VkBool32*>(address_of(field, const_cast<void*>(features))));
    }
  }
}

// Visits each feature of a pNext chain, and skips structs that hold no features.
template <typename Visit>
void for_each_feature(const void* link, Visit visit) {
  for (; link != nullptr; link = next_link(link)) {
    const StructInfo* type = find_struct(structure_type(link));
    if (type == &describe<VkPhysicalDeviceFeatures2>()) {
      for_each_feature_of(describe<VkPhysicalDeviceFeatures>(),
                          &static_cast<const VkPhysicalDeviceFeatures2*>(link)->features, visit);
    } else if (type != nullptr && std::ranges::binary_search(feature_structs, id_of(*type))) {
      for_each_feature_of(*type, link, visit);
    }
  }
}

// Visits each feature that a device create info enables.
template <typename Visit>
void for_each_enabled_feature(const VkDeviceCreateInfo& info, Visit visit) {
  const auto if_enabled = [&](const StructInfo& type, const Field& field, VkBool32 value) {
    if (value != VK_FALSE) {
      visit(type, field);
    }
  };
  for_each_feature(info.pNext, if_enabled);
  if (info.pEnabledFeatures != nullptr) {
    for_each_feature_of(describe<VkPhysicalDeviceFeatures>(), info.pEnabledFeatures, if_enabled);
  }
}

}  // namespace vkreel::api
