#include "replay/portability/queue_map.h"

namespace vkreel::portability {
namespace {

constexpr VkQueueFlags kShaders = VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT;
constexpr VkQueueFlags kBasics = kShaders | VK_QUEUE_TRANSFER_BIT;

VkQueueFlags abilities(const VkQueueFamilyProperties& family) {
  // A family that only presents must be able to copy in a replay, for screenshots.
  const bool copies = (family.queueFlags & kShaders) != 0 || family.queueFlags == 0;
  return family.queueFlags | (copies ? VK_QUEUE_TRANSFER_BIT : 0);
}

bool copies_as_finely(const VkExtent3D& recorded, const VkExtent3D& offered) {
  const auto divides = [](uint32_t theirs, uint32_t ours) {
    return theirs == 0 || (ours != 0 && theirs % ours == 0);
  };
  return divides(recorded.width, offered.width) && divides(recorded.height, offered.height) &&
         divides(recorded.depth, offered.depth);
}

// Lower is better. Among families that can do the work, the most specialised is best, since that
// keeps the recorded queues apart.
auto mismatch_rank(const VkQueueFamilyProperties& recorded,
                   const VkQueueFamilyProperties& offered) {
  const VkQueueFlags has = offered.queueFlags != 0 ? abilities(offered) : 0;
  const VkQueueFlags lacks = abilities(recorded) & ~has;
  return std::tuple(
      std::popcount(lacks & kBasics),
      !copies_as_finely(recorded.minImageTransferGranularity, offered.minImageTransferGranularity),
      recorded.timestampValidBits != 0 && offered.timestampValidBits == 0, std::popcount(lacks),
      std::popcount(has & ~abilities(recorded)));
}

}  // namespace

QueueMap::QueueMap(const GpuProperties& recorded, const GpuProperties& gpu,
                   std::span<const VkDeviceQueueCreateInfo> wanted) {
  if (gpu.families.empty()) {
    missing.emplace_back("a queue");
    return;
  }
  for (const VkQueueFamilyProperties& family : recorded.families) {
    const auto best = std::ranges::min_element(
        gpu.families, {}, [&](const auto& offered) { return mismatch_rank(family, offered); });
    families_.push_back(static_cast<uint32_t>(best - gpu.families.begin()));
  }
  std::map<uint32_t, uint32_t> taken;
  for (const VkDeviceQueueCreateInfo& info : wanted) {
    const uint32_t own = info.queueFamilyIndex;
    if (own >= families_.size()) {
      throw Error("a device has a queue family that the trace does not describe");
    }
    const uint32_t other = families_[own];
    if (const VkQueueFlags lacks =
            abilities(recorded.families[own]) & kBasics & ~abilities(gpu.families[other])) {
      missing.push_back("a queue family with " +
                        api::flags_text(*api::find_enum("VkQueueFlagBits"), lacks));
    }
    if (own != other) {
      changes.push_back("queue family " + std::to_string(own) + " replaced by " +
                        std::to_string(other));
    }
    std::vector<float>& priorities = priorities_[{info.flags & kKeptQueueFlags, other}];
    std::vector<QueueLocation>& places = locations_[{info.flags, own}];
    for (const float priority : api::items(info.pQueuePriorities, info.queueCount)) {
      const uint32_t turn = taken[other]++;
      if (turn < gpu.families[other].queueCount || priorities.empty()) {
        places.push_back({other, static_cast<uint32_t>(priorities.size())});
        priorities.push_back(priority);
      } else {
        places.push_back({other, turn % static_cast<uint32_t>(priorities.size())});
        changes.emplace_back("queue folded into another");
        shares_queues = true;
      }
    }
  }
}

QueueMap::QueueLocation QueueMap::queue(VkDeviceQueueCreateFlags flags, uint32_t family,
                                        uint32_t index) const {
  const auto found = locations_.find({flags, family});
  if (found == locations_.end() || index >= found->second.size()) {
    throw Error("the device was not created with that queue");
  }
  return found->second[index];
}

std::vector<VkDeviceQueueCreateInfo> QueueMap::create_infos() const {
  std::vector<VkDeviceQueueCreateInfo> infos;
  infos.reserve(priorities_.size());
  for (const auto& [group, priorities] : priorities_) {
    infos.push_back({VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, nullptr, group.first, group.second,
                     static_cast<uint32_t>(priorities.size()), priorities.data()});
  }
  return infos;
}

}  // namespace vkreel::portability
