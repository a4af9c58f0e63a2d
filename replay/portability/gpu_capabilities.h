// A GPU's properties, features, extensions and formats, as data.
#pragma once

#include <functional>
#include <map>
#include <set>

#include "trace_format/api/availability.h"
#include "trace_format/api/function_table.h"
#include "trace_format/container/trace.h"

namespace vkreel::portability {

// The names of versions, extensions, features and shader properties.
using CapabilityNames = std::set<std::string, std::less<>>;

bool has_any(const CapabilityNames& names, api::Providers providers);
CapabilityNames versions_up_to(uint32_t version);

struct Feature {
  api::StructId type;
  const api::Field* field;

  auto operator<=>(const Feature&) const = default;
};

// Structs of features, linked behind a VkPhysicalDeviceFeatures2.
class FeatureChain {
 public:
  FeatureChain() = default;
  FeatureChain(const FeatureChain&) = delete;
  FeatureChain& operator=(const FeatureChain&) = delete;

  // Adds the struct if it is not there yet.
  void* at(api::StructId type);
  void enable(Feature feature);

  VkPhysicalDeviceFeatures2 head = api::make<VkPhysicalDeviceFeatures2>();

 private:
  std::map<api::StructId, std::vector<uint64_t>> links_;
};

// The part of a GPU's description that a trace holds too.
struct GpuProperties {
  // Whether the two report the same, so that a trace of one can run unchanged on the other.
  bool is_same_as(const GpuProperties& other) const;

  VkPhysicalDeviceProperties properties{};
  VkPhysicalDeviceFeatures features{};
  VkPhysicalDeviceMemoryProperties memory{};
  std::vector<VkQueueFamilyProperties> families;
};

GpuProperties recorded_gpu_properties(const trace::Facts& facts, ObjectId physical_device);
GpuProperties gpu_properties_of(const api::FunctionTable& functions, VkPhysicalDevice gpu);
CapabilityNames extensions_of(const api::FunctionTable& functions, VkPhysicalDevice gpu);

struct GpuCapabilities : GpuProperties {
  VkFormatProperties format(VkFormat which) const;

  uint32_t version = VK_API_VERSION_1_0;  // The highest that the instance has too.
  CapabilityNames extensions;
  CapabilityNames shader_properties;
  std::pair<uint32_t, uint32_t> subgroup_sizes;  // The least and the most that a stage may require.
  std::set<Feature> supported_features;
  std::map<VkFormat, VkFormatProperties> formats;

  // None if such an image cannot be created. This calls the driver, so it is cleared at the end of
  // a survey, when its instance goes.
  std::function<std::optional<VkImageFormatProperties>(const VkImageCreateInfo&)> image_limits;
};

// The instance must have been created with `instance_version`.
GpuCapabilities capabilities_of(const api::FunctionTable& functions, VkPhysicalDevice gpu,
                                uint32_t instance_version);

// The names of the properties that a shader can depend on: all of them, or those set in the
// structs.
CapabilityNames shader_properties(const VkPhysicalDeviceSubgroupProperties* subgroup = nullptr,
                                  const VkPhysicalDeviceFloatControlsProperties* floats = nullptr);

}  // namespace vkreel::portability
