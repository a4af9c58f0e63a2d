// A device's events. Which work waits for which is not modelled, so if work stalls, those that it
// may be waiting for are set.
#pragma once

#include <map>
#include <set>

#include "gpu_support/device.h"

namespace vkreel::replay {

class EventTracker {
 public:
  explicit EventTracker(const gpu::Device& device) : device_(device) {}

  void note_wait(VkEvent event) {
    awaited_.insert(event);
    if (!with_setter_.contains(event)) {
      orphans_.insert(event);
    }
  }

  void note_setter(VkEvent event) {
    with_setter_.insert(event);
    orphans_.erase(event);
  }

  void forget(VkEvent event) {
    for (std::set<VkEvent>* events : {&awaited_, &with_setter_, &orphans_}) {
      events->erase(event);
    }
  }

  // Which command buffers wait for the host is followed only where queues share one.
  void begin(VkCommandBuffer commands) { host_waits_.erase(commands); }
  void note_host_waits(VkCommandBuffer commands, std::span<const VkEvent> events) {
    host_waits_[commands].insert(events.begin(), events.end());
  }
  void inherit(VkCommandBuffer primary, std::span<const VkCommandBuffer> secondaries) {
    for (VkCommandBuffer secondary : secondaries) {
      if (const auto found = host_waits_.find(secondary); found != host_waits_.end()) {
        host_waits_[primary].insert(found->second.begin(), found->second.end());
      }
    }
  }

  // Those that are not set yet.
  std::vector<VkEvent> awaited_from_host(std::span<const VkCommandBuffer> buffers) const {
    std::vector<VkEvent> unset;
    for (VkCommandBuffer commands : buffers) {
      if (const auto found = host_waits_.find(commands); found != host_waits_.end()) {
        std::ranges::copy_if(found->second, std::back_inserter(unset), [this](VkEvent event) {
          return device_.call<api::Command::vkGetEventStatus>(event) == VK_EVENT_RESET;
        });
      }
    }
    return unset;
  }

  // An orphan is waited for by a command, but set by nothing so far.
  bool has_orphans() const { return !orphans_.empty(); }

  // Returns how many were not set before.
  size_t set(bool orphans_only) const {
    return std::ranges::count_if(orphans_only ? orphans_ : awaited_, [this](VkEvent event) {
      return device_.call<api::Command::vkGetEventStatus>(event) == VK_EVENT_RESET &&
             device_.call<api::Command::vkSetEvent>(event) == VK_SUCCESS;
    });
  }

 private:
  const gpu::Device& device_;
  std::set<VkEvent> awaited_;
  std::set<VkEvent> with_setter_;
  std::set<VkEvent> orphans_;
  std::map<VkCommandBuffer, std::set<VkEvent>> host_waits_;
};

}  // namespace vkreel::replay
