// How one recorded device is set up on another GPU.
#pragma once

#include "replay/portability/missing_api.h"
#include "replay/portability/queue_map.h"

namespace vkreel::portability {

struct DevicePlan {
  DevicePlan(GpuProperties recorded_gpu, GpuCapabilities capabilities, uint32_t instance_version,
             const VkDeviceCreateInfo& info);

  // The format that takes this one's place, or itself.
  VkFormat format(VkFormat recorded_format) const {
    const auto found = replaced_formats.find(recorded_format);
    return found != replaced_formats.end() ? found->second : recorded_format;
  }

  GpuProperties recorded;
  GpuCapabilities gpu;
  uint32_t version;  // The API version that the instance must have.
  CapabilityNames extensions;
  std::set<Feature> features;
  QueueMap queues;
  MissingApi missing;
  std::map<VkFormat, VkFormat> replaced_formats;
  bool emulates_push_descriptors = false;
  std::vector<std::string> changes;           // For the user.
  std::vector<std::string> dropped_features;  // Enabled in the recording, and lacking here.
};

}  // namespace vkreel::portability
