// Works out, from the calls alone, which submitted batches can run and which are blocked: they wait
// for a timeline value or a host event that is signalled only later, for a binary semaphore whose
// signal is itself blocked, or they are behind a blocked batch on their queue.
//
// Each user keeps an instance of its own, and gives it either driver handles or ids throughout.
// Its weakness is a signal from outside the trace, which it never sees: hence `unblock`.
#pragma once

#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <unordered_map>

#include "vk_common/submission.h"

namespace vkreel::common {

class BatchScheduler {
 public:
  // Show these every call that succeeded, or at least those named here.
  // vkCreateSemaphore and vkSignalSemaphore:
  void observe_semaphores(api::Command command, const void* arguments);
  // vkCreateEvent, vk[Cmd]{Set,Reset}Event*, vkCmdWaitEvents*, vkBeginCommandBuffer and
  // vkCmdExecuteCommands. Without this, events block nothing.
  void observe_events(api::Command command, const void* arguments);

  // A destroyed semaphore, event or command buffer. An id is unique, so it needs no type.
  void forget(uint64_t handle, api::HandleType type = api::HandleType::Unknown);

  // A signal that no batch gives: the host's, an acquire's or an import's.
  void signal(VkSemaphore semaphore, uint64_t value);
  // By the host.
  void set_event(VkEvent event, bool is_set);
  // Something outside the trace may wait for the semaphore.
  void mark_shared(VkSemaphore semaphore);

  // For each wait and signal of a batch, whether it counts. These do not: one of an unknown
  // semaphore, a wait on a binary one that nothing signals, and a second signal of a shared one.
  struct Accepted {
    std::vector<bool> waits;
    std::vector<bool> signals;
  };

  // Queues a batch; call `run_ready` next. Numbers must not fall on a queue. `on_run` is called
  // when nothing blocks the batch any more, and must not use the scheduler.
  Accepted add(BatchId id, const Batch& batch, std::function<void()> on_run = {});
  void run_ready();

  bool has_blocked() const { return !blocked_.empty(); }
  // Whether that batch, or an earlier one on its queue, is blocked.
  bool is_blocked(BatchId id) const;
  // The queue's last batch if that is blocked, and otherwise batch 0.
  BatchId last_blocked(uint64_t queue) const;
  // Whether the queue's last batch waits for something other than the batches before it.
  bool last_batch_waits(uint64_t queue) const;

  // Whether the batches that can run, or the host, give the timeline that value.
  bool will_reach(VkSemaphore timeline, uint64_t value) const;
  // Whether `signal` gave the binary semaphore a signal that no batch has waited for.
  bool has_unwaited_outside_signal(VkSemaphore semaphore) const;
  // Whether `unblock` gave the timeline that value.
  bool was_forced(VkSemaphore timeline, uint64_t value) const;

  // Makes up the signals that the chosen batches lack, and returns how many that took. For a
  // timeline, `force` first gets the value that the runnable work reaches, and the one needed.
  using Force = std::function<void(VkSemaphore timeline, uint64_t reached, uint64_t needed)>;
  size_t unblock(const std::function<bool(BatchId)>& is_chosen, const Force& force = {});

 private:
  // A timeline's value, an event's 0 or 1, or how often a binary semaphore has been signalled.
  struct Counter {
    uint64_t reached = 0;
    VkSemaphore timeline = VK_NULL_HANDLE;  // Null for the other two.
    uint64_t forced = 0;

    // Of a binary semaphore, counting blocked batches too.
    uint64_t signals = 0;
    bool is_unwaited = false;
    bool is_from_outside = false;  // Its last signal.
    bool is_shared = false;
  };

  struct Operation {
    enum class Kind : uint8_t { Wait, Signal, Reset };

    bool blocks() const { return kind == Kind::Wait && counter->reached < value; }

    Kind kind;
    std::shared_ptr<Counter> counter;  // Shared, as its object may be destroyed first.
    uint64_t value;
  };

  struct QueuedBatch {
    uint64_t number;
    std::function<void()> on_run;
    std::vector<Operation> operations = {};  // In the order in which the device meets them.
    size_t next = 0;                         // The first that has not happened.
  };

  Counter* find(VkSemaphore semaphore) const;
  const std::shared_ptr<Counter>& counter_of(VkEvent event);
  void append_events(std::vector<Operation>& operations, VkCommandBuffer commands) const;
  static bool advance(QueuedBatch& batch);
  const Operation& first_cause(uint64_t queue) const;

  std::unordered_map<uint64_t, std::shared_ptr<Counter>> semaphores_;
  std::unordered_map<uint64_t, std::shared_ptr<Counter>> events_;
  std::unordered_map<uint64_t, std::vector<Operation>> recorded_events_;  // By command buffer.
  std::map<uint64_t, std::deque<QueuedBatch>> blocked_;  // By queue. None is empty.
};

}  // namespace vkreel::common
