// Which of a device's events some command waits for. Which work waits for which event is not
// modelled, so when work stalls, the replay sets all that it may be waiting for.
#pragma once

#include <set>

#include "trace_format/api/vulkan.h"

namespace vkreel::replay {

struct EventTracker {
  void note_wait(VkEvent event) {
    awaited.insert(event);
    if (!with_setter.contains(event)) {
      orphans.insert(event);
    }
  }

  void note_setter(VkEvent event) {
    with_setter.insert(event);
    orphans.erase(event);
  }

  void forget(VkEvent event) {
    for (std::set<VkEvent>* events : {&awaited, &with_setter, &orphans}) {
      events->erase(event);
    }
  }

  std::set<VkEvent> awaited;
  std::set<VkEvent> with_setter;
  std::set<VkEvent> orphans;  // Awaited, but set by no call or command so far.
};

}  // namespace vkreel::replay
