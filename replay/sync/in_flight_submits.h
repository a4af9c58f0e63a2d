// How far a device has really got with the submitted work. The checker knows only what the program
// knew. A submit is followed by its own fence, or by one that is lent to it.
#pragma once

#include <deque>
#include <functional>
#include <map>

#include "gpu_support/device.h"
#include "replay/engine/check_ahead.h"

namespace vkreel::replay {

class InFlightSubmits {
 public:
  using Wait = std::function<void(VkFence)>;

  explicit InFlightSubmits(const gpu::Device& device) : device_(device) {}

  // Returns the fence to submit with. The point is that of the submit's last batch.
  VkFence add(lifetime::BatchId point, VkFence fence);
  void add(lifetime::BatchId point, const std::shared_ptr<gpu::QueueFence>& present);

  // Returns whether the work is done.
  bool wait(lifetime::BatchId point, std::chrono::nanoseconds timeout);
  bool is_running(lifetime::BatchId point) { return !wait(point, {}); }

  bool is_any_running();

  // Waits for all the work that is not held, for as long as `timeout` on each queue.
  void wait_for_unblocked(const std::function<bool(lifetime::BatchId)>& is_held,
                          std::chrono::nanoseconds timeout);

  // Lets go of what the program knows to be finished, as it may now reuse those fences. Each fence
  // is first given to `wait`.
  void drop_finished(const FinishedBatches& known, const Wait& wait);

  // For a fence that is about to be reset or destroyed although it is pending.
  void drop(VkFence fence);

  // The device must be idle.
  void destroy_fences();

 private:
  struct Submit {
    uint64_t batch;
    VkFence fence;
    bool owns_fence;
    std::shared_ptr<gpu::QueueFence> present;  // Owns the fence of one.
  };

  struct Queue {
    std::deque<Submit> submits;
    uint64_t last_finished = 0;
  };

  VkFence take_own_fence();
  void retire_oldest(Queue& queue);

  const gpu::Device& device_;
  std::map<lifetime::QueueKey, Queue> queues_;
  std::deque<VkFence> spare_fences_;  // Lent before. The newest may not have signalled yet.
};

}  // namespace vkreel::replay
