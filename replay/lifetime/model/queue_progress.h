// What the program knows about the progress of its queues.
//
// A batch is pending until a wait or a poll has told the program that it finished. That also covers
// the earlier batches of its queue, and whatever those waited for. None of this depends on how fast
// a GPU was, so the findings are the same on every machine.
#pragma once

#include <deque>
#include <map>
#include <unordered_map>
#include <unordered_set>

#include "replay/lifetime/model/finding_parts.h"
#include "trace_format/container/reader.h"
#include "vk_common/submission.h"

namespace vkreel::lifetime {

inline CallSite site_of(const trace::Call& call) {
  return {call.number, call.frame, call.command, call.stack};
}

class QueueProgress {
 public:
  // Lenient also trusts a signal with a narrow stage mask, and takes work with an exported fence or
  // semaphore as finished, since a trace does not show waits outside Vulkan.
  enum class Strictness : uint8_t { Strict, Lenient };

  explicit QueueProgress(Strictness strictness) : strictness_(strictness) {}

  // Returns the id of each batch. A submit without batches counts as one.
  std::vector<BatchId> submit(const common::Submission& submission, ObjectId device,
                              const CallSite& site);

  // Follows waits, polls, exports and device loss. Returns the batch of a present or an acquire.
  std::optional<BatchId> observe(const trace::Call& call, const void* arguments, ObjectId device);

  void forget(ObjectId object);

  // The newest batch of each queue that the last observed call showed to be finished.
  const std::vector<BatchId>& newly_finished() const { return newly_finished_; }

  bool is_finished(BatchId batch_id) const;
  bool is_idle() const;
  LastWait last_wait_on(QueueKey queue_key) const;
  bool is_timeline(ObjectId semaphore) const { return timelines_.contains(semaphore); }
  bool was_exported(BatchId batch_id) const;  // Whether an export made it count as finished.

  // Whether the fence is signalled, or will be by a call that has been observed.
  bool will_signal(ObjectId fence) const;

 private:
  struct Timeline {
    std::multimap<uint64_t, BatchId> signals;
    uint64_t reached = 0;
    uint64_t highest_signal = 0;  // Among the signals in the trace; a wait may see a higher one.
  };
  using SharedTimeline = std::shared_ptr<Timeline>;

  // What must have finished before something happens. A timeline wait is resolved late, since
  // its signal may be submitted after it.
  struct Prerequisites {
    std::vector<BatchId> batches;
    std::vector<std::pair<SharedTimeline, uint64_t>> waits;
  };

  // The finished batch of each queue, and the value of each timeline, that prerequisites imply.
  struct ImpliedProgress {
    std::map<QueueKey, uint64_t> batches;
    std::map<SharedTimeline, uint64_t> values;
    bool is_final = true;  // No signal that is submitted later can add to it.
  };

  // The last signal operation of a fence or a binary semaphore.
  struct Signal {
    BatchId batch;
    bool was_reset = false;  // The fence has been reset since, so the signal may be lost.
  };

  // A queue, which counts its finished batches, or else a timeline semaphore.
  using Counter = std::pair<QueueKey, SharedTimeline>;

  // What a wait-for-any waits for. Of several values of one counter, only the least matters.
  using Alternatives = std::map<Counter, uint64_t>;

  struct PendingBatch {
    CallSite site;
    Prerequisites before;
  };

  struct QueueState {
    ObjectId device = 0;
    uint64_t finished = 0;
    std::deque<PendingBatch> pending;
    LastWait last_wait;
    uint64_t exported = 0;  // The newest batch that an export covers.

    uint64_t submitted() const { return finished + pending.size(); }
  };

  struct Swapchain {
    std::map<uint32_t, BatchId> presented;  // The last present of each image.
    std::map<uint64_t, BatchId> by_present_id;
  };

  BatchId append(QueueKey queue_key, ObjectId device, Prerequisites before);
  void add_wait(Prerequisites& prerequisites, ObjectId semaphore, uint64_t value);
  void signal(ObjectId object, BatchId batch_id, uint64_t value = 0);
  void host_signals(VkSemaphore semaphore, uint64_t value);

  void add_implied(ImpliedProgress& implied, Prerequisites prerequisites) const;
  void commit(const ImpliedProgress& implied);
  ImpliedProgress mark_finished(Prerequisites prerequisites);
  void mark_batch_finished(BatchId batch_id) { mark_finished({{batch_id}, {}}); }
  void mark_any_finished(const Alternatives& alternatives);
  void mark_device_idle(ObjectId device);
  BatchId signaller_of(ObjectId object) const;

  void observe_success(api::Command command, const void* arguments, ObjectId device);
  void wait_for_fences(const api::args::vkWaitForFences& wait);
  void wait_for_semaphores(const VkSemaphoreWaitInfo& wait);
  void wait_for_present(VkSwapchainKHR swapchain, uint64_t id);
  void export_object(ObjectId object, bool is_permanent);
  void mark_exported(Prerequisites prerequisites);
  std::optional<BatchId> present(ObjectId queue, const VkPresentInfoKHR* info, ObjectId device);
  template <typename Ids>
  void note_present_ids(const VkPresentInfoKHR& info, BatchId batch_id);
  template <typename Acquire>
  std::optional<BatchId> acquire(const Acquire* info, const uint32_t* index, ObjectId device);

  Strictness strictness_;
  CallSite current_call_;
  std::vector<BatchId> newly_finished_;
  std::map<QueueKey, QueueState> queues_;
  std::unordered_map<ObjectId, Signal> signals_;
  std::unordered_map<ObjectId, SharedTimeline> timelines_;
  std::unordered_map<ObjectId, Swapchain> swapchains_;
  std::unordered_set<ObjectId> exported_;

  // The value that the last wait-for-any named, and what that implies. Such waits may never finish
  // anything, and each must not walk the growing backlog again.
  std::map<Counter, std::pair<uint64_t, ImpliedProgress>> wait_any_cache_;
};

}  // namespace vkreel::lifetime
