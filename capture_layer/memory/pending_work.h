// The submitted work that may write host-visible memory, from its submit until it is known to be
// done. While it runs, changes to its ranges count as the device's. Work that waits for the host to
// signal has not begun, so changes made until then are the host's.
//
// Not thread-safe: MemoryTracker holds its lock around every call.
#pragma once

#include <deque>
#include <set>

#include "capture_layer/memory/work_segment.h"

namespace vkreel::layer {

// All the work of a queue up to and including one segment.
struct QueuePosition {
  VkQueue queue;
  uint64_t serial;
};

class PendingWork {
 public:
  using Allocations = std::set<std::shared_ptr<Allocation>, Allocation::ById>;

  explicit PendingWork(MemoryListener& listener) : listener_(listener) {}

  // Adds a submission that is about to be made. Returns its end if it writes anything.
  std::optional<QueuePosition> submit(const gpu::Device& device, VkQueue queue,
                                      std::vector<WorkSegment> segments);

  void host_signals(SyncObject& object, uint64_t value);

  // The work up to `position` is done: takes what it wrote into the reference copies. `after_mark`
  // is as in MemoryListener.
  void finish(QueuePosition position, uint64_t after_mark);

  // The program too knows that the work is done, and may now write its ranges as it likes.
  void confirm(QueuePosition position);

  // The allocations to scan before confirm(), to learn whether the host wrote where the work did.
  Allocations watched_allocations(QueuePosition position);

  // The work that is proven done by a signalled fence, a value of a timeline, a set event, or an
  // idle queue. A null queue stands for all of the device's.
  std::vector<QueuePosition> done_by_fence(ObjectId fence) const;
  std::vector<QueuePosition> done_by_timeline(const SyncObject& timeline, uint64_t reached) const;
  std::vector<QueuePosition> done_by_event(const SyncObject& event) const;
  std::vector<QueuePosition> done_by_idle(const gpu::Device& device, VkQueue queue) const;

  bool waits_for_host(VkQueue queue);

  // Whether the work up to `position` cannot finish before the object has reached that value.
  bool depends_on(QueuePosition position, const SyncObject& object, uint64_t value);

  void forget(const gpu::Device& device);

  // What running work may write.
  RangeSet busy_ranges(const Allocation& allocation) const;

  // What shaders may have written in work that the layer has waited for, but the program has not.
  RangeSet watched_ranges(const Allocation& allocation) const;

  // Whether to wait for the work up to here at once. That is the only sure way to tell the host's
  // writes from a shader's within one range, but it stalls the program. So it is done for an
  // allocation's first few submissions, and from then on only if the host has been seen writing
  // there while the work was pending.
  bool take_wait(QueuePosition position);
  void give_up_waiting(VkQueue queue);

  Allocations addressed;  // Those that have a buffer with a device address.

 private:
  enum class State : uint8_t { Blocked, Running, Finished };

  struct Segment : WorkSegment {
    uint64_t serial = 0;
    State state = State::Blocked;
    bool waited_for = false;  // By the layer.
  };
  using Segments = std::deque<Segment>;

  struct QueueWork {
    const gpu::Device* device = nullptr;
    Segments segments;
  };

  void add_address_writes(const gpu::Device& device, Segment& segment);
  void start_unblocked();
  template <typename Predicate>
  std::vector<QueuePosition> last_on_each_queue(Predicate matches) const;
  template <typename Predicate, typename Visit>
  void for_each_write(const Allocation& allocation, Predicate wanted, Visit visit) const;
  static bool is_running(const Segment& segment, WriteKind) {
    return segment.state == State::Running;
  }
  static void drop_unneeded(Segments& segments);

  MemoryListener& listener_;
  std::map<VkQueue, QueueWork> queues_;
  std::set<uint32_t> seen_address_writers_;
  uint64_t last_serial_ = 0;
};

}  // namespace vkreel::layer
