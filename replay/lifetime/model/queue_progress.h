// What the program knows about the progress of its queues.
//
// Work is pending until the program has evidence that it finished. Evidence for one batch covers
// the earlier batches of its lane, and whatever those waited for. None of this depends on how
// fast a GPU was, so the verdict is the same on every machine.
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
  // Hints are a signal with a narrow stage mask, and a fence or semaphore that has left Vulkan,
  // where waits are not recorded.
  enum class Strictness : uint8_t { Strict, Lenient };

  explicit QueueProgress(Strictness standard) : strictness_(standard) {}

  // Returns the point of each batch; one point if there are no batches.
  std::vector<BatchId> submit(const common::Submission& submission, ObjectId device,
                              const CallSite& site);

  // Any call but a submission. Returns the point of a present or an acquire.
  std::optional<BatchId> observe(const trace::Call& call, const void* arguments, ObjectId device);

  void forget(ObjectId object);

  // The newest batch of each lane that the last observed call showed to be finished.
  const std::vector<BatchId>& newly_finished() const { return newly_finished_; }

  // Of every lane, in their order; and a number that changes whenever that list does.
  std::vector<BatchId> finished() const;
  uint64_t revision() const { return revision_; }

  bool is_finished(BatchId point) const;
  bool is_idle() const;
  LastWait last_wait_on(QueueKey lane) const;
  bool is_timeline(ObjectId semaphore) const { return timelines_.contains(semaphore); }
  bool was_exported(BatchId point) const;  // Whether that is why it counts as finished.

  // Whether something in the trace so far signals it.
  bool will_signal(ObjectId fence) const;

 private:
  struct Timeline {
    std::multimap<uint64_t, BatchId> signals;
    uint64_t reached = 0;
    uint64_t highest_signal = 0;  // By the signals in the trace; a wait may have seen others.
  };
  using SharedTimeline = std::shared_ptr<Timeline>;

  // What must have finished before something happens. A timeline wait is resolved late, since
  // its signal may be submitted after it.
  struct Prerequisites {
    std::vector<BatchId> batches;
    std::vector<std::pair<SharedTimeline, uint64_t>> waits;
  };

  // All that follows from a proof.
  struct ImpliedProgress {
    std::map<QueueKey, uint64_t> batches;
    std::map<SharedTimeline, uint64_t> values;
    bool is_final = true;  // No signal that is submitted later can add to it.
  };

  // Of a fence or a binary semaphore.
  struct Signal {
    Prerequisites prerequisites;
    bool was_reset = false;  // The fence was reset first, so the signal may have been wiped out.
  };

  struct PendingBatch {
    CallSite site;
    Prerequisites before;
  };

  struct QueueState {
    ObjectId device = 0;
    uint64_t finished = 0;
    std::deque<PendingBatch> pending;
    LastWait last_wait;
    uint64_t exported = 0;

    uint64_t submitted() const { return finished + pending.size(); }
  };

  struct Swapchain {
    std::map<uint32_t, BatchId> presented;  // By image.
    std::map<uint64_t, BatchId> by_present_id;
  };

  BatchId append(QueueKey lane, ObjectId device, Prerequisites before);
  void add_wait(Prerequisites& proof, ObjectId semaphore, uint64_t value);
  void signal(ObjectId object, BatchId point, uint64_t value = 0);
  void host_signals(VkSemaphore semaphore, uint64_t value);

  void add_implied(ImpliedProgress& reach, Prerequisites proof) const;
  const ImpliedProgress& implied_by_alternative(Prerequisites proof);
  void commit(const ImpliedProgress& reach);
  void mark_finished(Prerequisites proof);
  void mark_any_finished(std::vector<Prerequisites> candidates);
  void mark_queue_idle(QueueKey lane) { mark_finished({{{lane, UINT64_MAX}}, {}}); }
  void mark_device_idle(ObjectId device);
  Prerequisites prerequisites_of(ObjectId fence) const;

  void observe_success(api::Command command, const void* arguments, ObjectId device);
  void create_semaphore(const api::args::vkCreateSemaphore& create);
  void reset_fence(ObjectId fence);
  void wait_for_fences(const api::args::vkWaitForFences& wait);
  void wait_for_semaphores(const VkSemaphoreWaitInfo& wait);
  void wait_for_present(VkSwapchainKHR swapchain, uint64_t id);
  void export_object(ObjectId object, bool lasting);
  void mark_exported(Prerequisites proof);
  std::optional<BatchId> present(ObjectId queue, const VkPresentInfoKHR* info, ObjectId device);
  template <typename Ids>
  void note_present_ids(const VkPresentInfoKHR& info, BatchId point);
  template <typename Acquire>
  std::optional<BatchId> acquire(const Acquire* info, const uint32_t* index, ObjectId device);

  Strictness strictness_;
  CallSite current_call_;
  std::vector<BatchId> newly_finished_;
  uint64_t revision_ = 0;
  std::map<QueueKey, QueueState> queues_;
  std::unordered_map<ObjectId, Signal> signals_;
  std::unordered_map<ObjectId, SharedTimeline> timelines_;
  std::unordered_map<ObjectId, Swapchain> swapchains_;
  std::unordered_set<ObjectId> exported_;

  // By lane or timeline: how far the last wait for any of several asked, and what that implied.
  // Such waits may prove nothing for ever, and each must not walk the whole backlog again.
  std::map<std::pair<QueueKey, SharedTimeline>, std::pair<uint64_t, ImpliedProgress>>
      wait_any_cache_;
};

}  // namespace vkreel::lifetime
