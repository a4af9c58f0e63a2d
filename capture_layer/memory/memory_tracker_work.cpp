// The part of MemoryTracker that follows submitted work until it is done.
#include "base/error.h"
#include "capture_layer/memory/memory_tracker.h"

namespace vkreel::layer {
namespace {

constexpr std::chrono::seconds kLongestWait{2};

constexpr auto kEveryPosition = [](QueuePosition) { return true; };

}  // namespace

// The copies keep the fences alive, so that they can be used and destroyed outside the lock.
template <typename Predicate>
std::vector<MemoryTracker::Mark> MemoryTracker::marks_where(const gpu::Device& device,
                                                            Predicate wanted) {
  std::vector<Mark> found;
  const std::scoped_lock lock(mutex_);
  for (const Mark& mark : marks_) {
    if (mark.device == &device && wanted(mark.position)) {
      found.push_back(mark);
    }
  }
  return found;
}

void MemoryTracker::before_submit(const gpu::Device& device, VkQueue queue,
                                  std::vector<WorkSegment> segments, MemoryListener& listener) {
  poll(device, listener);
  Lock lock(*this, listener);
  scan_mappings(lock, device);
  if (const auto end = work_.submit(device, queue, std::move(segments), listener)) {
    unmarked_[queue] = *end;
  }
}

void MemoryTracker::after_submit(const gpu::Device& device, VkQueue queue, ObjectId queue_id,
                                 VkResult result, MemoryListener& listener) {
  std::unique_lock extracting(mutex_);
  const auto unmarked = unmarked_.extract(queue);
  extracting.unlock();
  // After a failed submit, the next mark covers whatever did run.
  if (unmarked.empty() || result < 0) {
    return;
  }
  std::shared_ptr<gpu::QueueFence> fence;
  try {
    fence = std::make_shared<gpu::QueueFence>(device, queue);
  } catch (const Error& error) {
    // Recording goes on, since what a program does about a lost device is worth having too.
    const Lock lock(*this, listener);
    listener.note(std::string("submission not followed: ") + error.what());
    return;
  }
  const Lock lock(*this, listener);
  marks_.push_back({++last_mark_, &device, unmarked.mapped(), fence});
  listener.queue_marked(queue_id, last_mark_);
}

// The marks of work that waits for this very signal are not polled. A driver that executes nothing
// would report them as reached, and a validation layer would then take the signal for a second one.
void MemoryTracker::before_host_signal(const gpu::Device& device, const SyncOperation& signal,
                                       MemoryListener& listener) {
  const auto is_independent = [&](QueuePosition position) {
    return !signal.object || !work_.depends_on(position, *signal.object, signal.value);
  };
  poll_marks(marks_where(device, is_independent), listener);
  Lock lock(*this, listener);
  scan_mappings(lock, device);
  if (signal.object) {
    work_.host_signals(*signal.object, signal.value);
  }
}

void MemoryTracker::reset_event(SyncObject& event) {
  const std::scoped_lock lock(mutex_);
  event.pending_value = 0;
}

void MemoryTracker::wait_for_ambiguous_work(const gpu::Device& device, MemoryListener& listener) {
  const std::vector<Mark> marks =
      marks_where(device, [&](QueuePosition position) { return work_.take_wait(position); });
  for (const Mark& mark : marks) {
    if (mark.fence->wait(kLongestWait) == VK_TIMEOUT) {
      const Lock lock(*this, listener);
      work_.give_up_waiting(mark.position.queue, listener);
    }
  }
  if (!marks.empty()) {
    poll(device, listener);
  }
}

void MemoryTracker::poll(const gpu::Device& device, MemoryListener& listener) {
  poll_marks(marks_where(device, kEveryPosition), listener);
  // Another thread may have taken a mark's results, and not yet flushed them.
  listener.flush();
}

void MemoryTracker::poll_marks(const std::vector<Mark>& marks, MemoryListener& listener) {
  for (const Mark& mark : marks) {
    if (mark.fence->status() != VK_NOT_READY) {
      const Lock lock(*this, listener);
      work_.finish(mark.position, mark.number, listener);
      marks_.remove_if([&](const Mark& each) { return each.number == mark.number; });
    }
  }
}

void MemoryTracker::fence_signalled(ObjectId fence, MemoryListener& listener) {
  Lock lock(*this, listener);
  confirm(lock, work_.done_by_fence(fence));
}

void MemoryTracker::event_set(const SyncObject& event, MemoryListener& listener) {
  Lock lock(*this, listener);
  confirm(lock, work_.done_by_event(event));
}

void MemoryTracker::timeline_reached(SyncObject& timeline, uint64_t value,
                                     MemoryListener& listener) {
  Lock lock(*this, listener);
  work_.host_signals(timeline, value);
  confirm(lock, work_.done_by_timeline(timeline, value));
}

void MemoryTracker::queue_idle(const gpu::Device& device, VkQueue queue, MemoryListener& listener) {
  Lock lock(*this, listener);
  confirm(lock, work_.done_by_idle(device, queue));
}

void MemoryTracker::confirm(Lock& lock, const std::vector<QueuePosition>& positions) {
  for (const QueuePosition& position : positions) {
    // The results name a mark, since a replay of a wait for any of several fences may not have
    // waited for this work.
    uint64_t reached = 0;
    for (const Mark& mark : marks_) {
      if (mark.position.queue == position.queue && mark.position.serial <= position.serial) {
        reached = mark.number;
      }
    }
    work_.finish(position, reached, lock.listener);
    for (const auto& allocation : work_.watched_allocations(position)) {
      scan(lock, *allocation, allocation->all());
    }
    work_.confirm(position);
  }
}

bool MemoryTracker::waits_for_host(VkQueue queue) {
  const std::scoped_lock lock(mutex_);
  return work_.waits_for_host(queue);
}

void MemoryTracker::forget_device(const gpu::Device& device, MemoryListener& listener) {
  // The program has waited for its own work, but the layer's fences come behind that.
  const std::vector<Mark> marks = marks_where(device, kEveryPosition);
  for (const Mark& mark : marks) {
    if (waits_for_host(mark.position.queue) || mark.fence->wait(kLongestWait) == VK_TIMEOUT) {
      break;
    }
  }
  const Lock lock(*this, listener);
  marks_.remove_if([&](const Mark& mark) { return mark.device == &device; });
  std::erase_if(mapped_, [&](const auto& entry) {
    Allocation& allocation = *entry.first;
    if (allocation.info.device == &device) {
      allocation.unmap();
    }
    return allocation.info.device == &device;
  });
  work_.forget(device);
}

}  // namespace vkreel::layer
