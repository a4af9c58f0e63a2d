// Which of a device's submitted batches can run, going by their semaphores alone. Replay has one
// thread, so waiting for a batch that cannot run would be for ever. Where queues share one, such a
// batch would block the very work that it waits for, so it is kept from the driver until it can
// run.
#pragma once

#include <deque>
#include <functional>
#include <map>
#include <unordered_map>

#include "gpu_support/device.h"
#include "replay/engine/check_ahead.h"

namespace vkreel::replay {

class QueueScheduler {
 public:
  explicit QueueScheduler(const gpu::Device& device) : device_(device) {}

  void create(VkSemaphore semaphore, const VkSemaphoreCreateInfo& info);
  void forget(VkSemaphore semaphore) { counters_.erase(semaphore); }

  // By the host, or by an acquire.
  void signal(VkSemaphore semaphore, uint64_t value);

  // Whether an acquire has signalled it, and no batch has waited for that.
  bool has_untaken_acquire(VkSemaphore semaphore) const;

  // Something outside the trace may wait for it.
  void share(VkSemaphore semaphore);

  // A wait on a binary semaphore with no signal cannot be kept, nor a second signal of a shared
  // one.
  struct Admitted {
    std::vector<bool> waits;
    std::vector<bool> signals;
  };

  // Adds a batch. It may then be made to wait for events too, and must then be started.
  Admitted admit(const common::Batch& batch, lifetime::BatchId point);
  void wait_for_host(lifetime::QueueKey lane, VkEvent event);
  void set_by_host(VkEvent event);

  // `submit` is called once the batch can run, which may be at once.
  void start(lifetime::QueueKey lane, std::function<void()> submit = {});

  // The same for work that only has to follow the lane's.
  void run_after_queued(lifetime::QueueKey lane, std::function<void()> submit);

  // A point that is held for as long as any of the lane's work so far is.
  lifetime::BatchId newest_batch(lifetime::QueueKey lane) const;
  bool is_blocked(lifetime::BatchId point) const;
  // Whether the lane's newest batch is held by nothing but those before it.
  bool only_follows(lifetime::QueueKey lane) const;
  bool will_reach(VkSemaphore timeline, uint64_t value) const;

  bool was_forced(VkSemaphore timeline, uint64_t value) const;

  // These signal from the host whatever holds the work back, and return how many signals it took.
  size_t unblock(lifetime::BatchId point);
  size_t unblock_finished(const FinishedBatches& known);
  size_t unblock_all();

 private:
  // A binary semaphore counts its signals, and its nth wait is for the value n.
  struct Counter {
    VkSemaphore handle;
    bool is_timeline;
    uint64_t reached;
    uint64_t signals = 0;
    uint64_t waits = 0;
    uint64_t forced = 0;
    uint64_t last_acquire = 0;  // Its number among the signals.
    bool is_shared = false;
  };
  struct Operation {
    std::shared_ptr<Counter> counter;
    uint64_t value;
  };
  struct Held {
    uint64_t batch;
    std::vector<Operation> waits;
    std::vector<Operation> signals;
    std::function<void()> submit = {};
  };

  static const Operation* unmet_wait(const Held& held);
  void advance();
  void open_one(lifetime::QueueKey lane);

  const gpu::Device& device_;
  std::unordered_map<VkSemaphore, std::shared_ptr<Counter>> counters_;
  std::unordered_map<VkEvent, std::shared_ptr<Counter>> events_;  // Until they are set.
  std::map<lifetime::QueueKey, std::deque<Held>> held_;           // No list is empty.
};

}  // namespace vkreel::replay
