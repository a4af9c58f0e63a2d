// Resets and frees of what is still in use. The program wants the object again at once, so they
// cannot be postponed. The work is waited for, briefly; if it is held, the object is replaced.
#pragma once

#include "replay/engine/replay_call.h"

namespace vkreel::replay {

// Puts a new fence in the argument and in its object. The old one goes with the device.
void replace_fence(const ReplayCall& step, const VkFence& location);

class Pools {
 public:
  // For a call that has been executed: remembers how to make another of what it made.
  void note(const ReplayCall& step);
  void forget(ObjectId id) { descriptor_pools_.erase(id); }

  // Returns whether it has dealt with the call.
  bool handle(const ReplayCall& step);

 private:
  bool replace(const ReplayCall& step);
  void replace_descriptor_pool(const ReplayCall& step, const VkDescriptorPool& location);

  std::unordered_map<ObjectId, std::vector<std::byte>> descriptor_pools_;  // Their create calls.
  std::map<lifetime::QueueKey, uint64_t> stalled_at_;
};

}  // namespace vkreel::replay
