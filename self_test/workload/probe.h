// Finds out what a GPU supports, before a device is created that needs it.
#pragma once

#include <stdexcept>

#include "samples/support/gpu.h"

namespace workload {

// The GPU lacks something. That is a note in the report, and no failure.
class Unsupported : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

void require(bool has, const std::string& what);

class GpuProbe {
 public:
  explicit GpuProbe(uint32_t gpu_index);
  GpuProbe(const GpuProbe&) = delete;
  GpuProbe& operator=(const GpuProbe&) = delete;
  ~GpuProbe() { vkDestroyInstance(instance_, nullptr); }

  // The Vulkan version of the loader or the GPU, whichever is older.
  uint32_t version() const { return version_; }
  bool has_extension(std::string_view name) const;

  // Only for a struct whose version or extension the GPU has.
  template <typename Features>
  Features features(VkStructureType type) const {
    Features wanted{type};
    VkPhysicalDeviceFeatures2 all{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2, &wanted};
    vkGetPhysicalDeviceFeatures2(gpu_, &all);
    return wanted;
  }

  // Makes the options choose this GPU, and a compute queue that can also draw if there is one.
  // Throws Unsupported if it lacks their version or one of their extensions.
  sample::Options choose(sample::Options options) const;

 private:
  bool has_queue(VkQueueFlags flags) const;

  uint32_t gpu_index_;
  uint32_t version_ = VK_API_VERSION_1_0;
  VkInstance instance_ = VK_NULL_HANDLE;
  VkPhysicalDevice gpu_ = VK_NULL_HANDLE;
  std::vector<VkExtensionProperties> extensions_;
};

}  // namespace workload
