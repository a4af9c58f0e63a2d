// How far a device has really got with the submitted work; the checker knows only what the program
// knew. Each submit is tracked by its fence. If it has none, the replay adds one of its own.
#pragma once

#include <deque>
#include <functional>
#include <map>

#include "gpu_support/owned.h"
#include "replay/lifetime/model/finding_parts.h"

namespace vkreel::replay {

using OwnedFence = gpu::Owned<VkFence, api::Command::vkDestroyFence>;

// Waits for the fence for up to `timeout`. Throws Error if the device is lost.
bool has_finished(const gpu::Device& device, VkFence fence, std::chrono::nanoseconds timeout);

class InFlightSubmits {
 public:
  explicit InFlightSubmits(const gpu::Device& device) : device_(device) {}

  // Returns the fence to submit with.
  VkFence add(lifetime::BatchId last_batch, VkFence fence);
  void add(lifetime::BatchId batch, const std::shared_ptr<gpu::QueueFence>& present);

  // Returns whether the batch has finished.
  bool wait(lifetime::BatchId batch, std::chrono::nanoseconds timeout);
  bool is_running(lifetime::BatchId batch) { return !wait(batch, {}); }

  bool is_any_running();

  // Waits for as long as `timeout` on each queue.
  void wait_for_unblocked(const std::function<bool(lifetime::BatchId)>& is_blocked,
                          std::chrono::nanoseconds timeout);

  // Stops tracking the submits that the program knows to be finished, as it may reuse their fences.
  // Each fence is first given to `wait`.
  void drop_up_to(lifetime::BatchId finished, const std::function<void(VkFence)>& wait);

  // For a fence that is about to be reset or destroyed although it is pending.
  void drop(VkFence fence);

  // Destroys the replay's own fences, so the device must be idle.
  void clear();

 private:
  struct Submit {
    uint64_t last_batch;
    VkFence fence;
    OwnedFence own_fence = {};                      // Null if the program gave one.
    std::shared_ptr<gpu::QueueFence> present = {};  // For a present, the owner of its fence.
  };

  struct Queue {
    std::deque<Submit> submits;
    uint64_t last_finished = 0;
  };

  OwnedFence take_own_fence();

  const gpu::Device& device_;
  std::map<lifetime::QueueKey, Queue> queues_;
  std::deque<OwnedFence> spare_fences_;  // Oldest first. The newest may not have signalled yet.
};

}  // namespace vkreel::replay
