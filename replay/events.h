// A device's events. Which work waits for which is not modelled, so if work stalls, those that it
// may be waiting for are set.
#pragma once

#include <set>

#include "gpu_support/device.h"

namespace vkreel::replay {

class Events {
 public:
  explicit Events(const gpu::Device& device) : device_(device) {}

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
};

}  // namespace vkreel::replay
