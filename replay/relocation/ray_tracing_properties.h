// A GPU's sizes and alignments for ray tracing. The extension that has them must be enabled.
#pragma once

#include "replay/engine/replay_call.h"

namespace vkreel::replay {

template <typename Properties>
Properties properties_of(const Device& device) {
  auto properties = api::make<Properties>();
  auto head = api::make<VkPhysicalDeviceProperties2>(&properties);
  device.instance->functions.call<api::Command::vkGetPhysicalDeviceProperties2>(
      device.physical_device, &head);
  return properties;
}

struct BindingTableLimits {
  uint64_t handle_size;
  uint64_t base_alignment;
  uint64_t stride_alignment;
};

inline BindingTableLimits binding_table_limits(const Device& device, bool is_nv) {
  if (is_nv) {
    const auto nv = properties_of<VkPhysicalDeviceRayTracingPropertiesNV>(device);
    return {nv.shaderGroupHandleSize, std::max(nv.shaderGroupBaseAlignment, 1U), 1};
  }
  const auto khr = properties_of<VkPhysicalDeviceRayTracingPipelinePropertiesKHR>(device);
  return {khr.shaderGroupHandleSize, std::max(khr.shaderGroupBaseAlignment, 1U),
          std::max(khr.shaderGroupHandleAlignment, 1U)};
}

}  // namespace vkreel::replay
