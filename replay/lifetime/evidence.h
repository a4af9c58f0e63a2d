// What the program knows about the progress of its queues.
//
// Work is pending until the program has evidence that it finished. Evidence for one batch covers
// the earlier batches of its queue, and whatever those waited for. None of this depends on how
// fast a GPU was, so the verdict is the same on every machine.
#pragma once

#include <deque>
#include <map>
#include <memory>
#include <unordered_map>
#include <unordered_set>
#include <vector>

#include "trace_format/api/submission.h"
#include "trace_format/container/reader.h"

namespace vkreel::lifetime {

// A batch, counted from 1 on its queue.
struct Point {
  ObjectId queue = 0;
  uint64_t batch = 0;
};

class Evidence {
 public:
  // Returns the point of each batch; one point if there are no batches.
  std::vector<Point> submit(const api::Submission& submission, ObjectId device);

  // Any call but a submission.
  void observe(const trace::Call& call, const void* arguments);

  void device_finished(ObjectId device);
  void forget(ObjectId object);
  bool is_finished(Point point) const;

  // Whether something in the trace so far signals it.
  bool will_signal(ObjectId fence) const { return signals_.contains(fence); }
  bool will_reach(ObjectId timeline, uint64_t value) const;

  // Whether the device's fences or semaphores have left Vulkan, where waits are not recorded.
  bool may_wait_unseen(ObjectId queue) const;

 private:
  struct Timeline {
    std::multimap<uint64_t, Point> signals;
    uint64_t reached = 0;
    uint64_t promised = 0;  // By the signals in the trace; a wait may have seen others.
  };
  struct TimelineWait {
    std::shared_ptr<Timeline> timeline;
    uint64_t value;
  };

  // What must have finished before something happens. A timeline wait is resolved late, since
  // its signal may be submitted after it.
  struct Proof {
    std::vector<Point> points;
    std::vector<TimelineWait> waits;
  };

  struct Queue {
    ObjectId device = 0;
    uint64_t submitted = 0;
    uint64_t finished = 0;
    std::deque<std::pair<uint64_t, Proof>> dependencies;
  };

  void add_wait(Proof& proof, ObjectId semaphore, uint64_t value);
  void accept(Proof proof);
  void accept_any(const std::vector<Proof>& candidates);
  static void resolve(const TimelineWait& wait, std::vector<Point>& points);
  void host_signals(VkSemaphore semaphore, uint64_t value);
  void signal_fence(VkFence fence, Proof proof);
  Proof proof_of(ObjectId fence) const;

  void create_semaphore(const api::args::vkCreateSemaphore& create);
  void wait_for_fences(const api::args::vkWaitForFences& wait);
  void wait_for_semaphores(const VkSemaphoreWaitInfo& wait);
  void present(const VkPresentInfoKHR& info);
  template <typename Acquire>
  void acquire(const Acquire& info, const uint32_t* index);

  std::unordered_map<ObjectId, Queue> queues_;
  std::unordered_map<ObjectId, Proof> signals_;  // Of fences and binary semaphores.
  std::unordered_map<ObjectId, std::shared_ptr<Timeline>> timelines_;
  std::unordered_map<ObjectId, std::map<uint32_t, Proof>> presented_;  // By swapchain and image.
  std::unordered_set<ObjectId> exporting_devices_;
};

}  // namespace vkreel::lifetime
