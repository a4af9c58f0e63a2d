// Which of the GPU's queues does the work of each recorded one.
#pragma once

#include "replay/portability/gpu_capabilities.h"

namespace vkreel::portability {

class QueueMap {
 public:
  struct QueueLocation {
    uint32_t family;
    uint32_t index;
  };

  QueueMap(const GpuProperties& recorded, const GpuProperties& gpu,
           std::span<const VkDeviceQueueCreateInfo> wanted);

  // A number that is no recorded family, such as VK_QUEUE_FAMILY_IGNORED, stays as it is.
  uint32_t family(uint32_t recorded) const {
    return recorded < families_.size() ? families_[recorded] : recorded;
  }

  // Throws Error if the program did not create such a queue.
  QueueLocation queue(VkDeviceQueueCreateFlags flags, uint32_t family, uint32_t index) const;

  // The infos point into this object.
  std::vector<VkDeviceQueueCreateInfo> create_infos() const;

  bool shares_queues = false;  // Several recorded queues run on one of the GPU's.
  std::vector<std::string> changes;
  std::vector<std::string> missing;

 private:
  using Group = std::pair<VkDeviceQueueCreateFlags, uint32_t>;  // Its flags and its family.

  std::vector<uint32_t> families_;
  std::map<Group, std::vector<QueueLocation>> locations_;  // By recorded group.
  std::map<Group, std::vector<float>> priorities_;         // By the GPU's group.
};

// Replay has one thread, so it needs no other flag, such as internal synchronisation.
inline constexpr VkDeviceQueueCreateFlags kKeptQueueFlags = VK_DEVICE_QUEUE_CREATE_PROTECTED_BIT;

}  // namespace vkreel::portability
