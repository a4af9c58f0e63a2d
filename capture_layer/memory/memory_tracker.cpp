#include "capture_layer/memory/memory_tracker.h"

#include "base/error.h"

namespace vkreel::layer {
namespace {

constexpr std::chrono::seconds kLongestWait{2};

constexpr auto kEveryPosition = [](QueuePosition) { return true; };

}  // namespace

std::shared_ptr<Allocation> MemoryTracker::allocate(const AllocationInfo& info) {
  // Imported memory can be written in ways that this process's page tables do not see.
  const bool watches = may_watch_ && info.import == AllocationInfo::Import::None;
  return std::make_shared<Allocation>(info, watches ? &watch_ : nullptr, address_bounds_,
                                      listener_);
}

void MemoryTracker::free(const std::shared_ptr<Allocation>& allocation) {
  const std::scoped_lock lock(mutex_);
  work_.addressed.erase(allocation);
  allocation->unmap();
  mapped_.erase(allocation);
}

void MemoryTracker::map(const MemoryRange& memory, void* data, MappedBy by) {
  const std::scoped_lock lock(mutex_);
  const auto [entry, is_new] = mapped_.try_emplace(memory.allocation, by);
  if (is_new || entry->second != MappedBy::Import) {
    entry->second = by;
    memory.allocation->map(data, memory.range, work_.busy_ranges(*memory.allocation));
  }
}

bool MemoryTracker::unmap(const std::shared_ptr<Allocation>& allocation, MappedBy by) {
  const std::scoped_lock lock(mutex_);
  if (const auto found = mapped_.find(allocation); found == mapped_.end() || found->second != by) {
    return false;
  }
  scan(*allocation, allocation->all());
  allocation->unmap();
  mapped_.erase(allocation);
  return true;
}

// Without this scan, a later invalidate would take the flushed bytes for the device's.
void MemoryTracker::flush(const MemoryRange& memory) {
  const std::scoped_lock lock(mutex_);
  scan(*memory.allocation, memory.range);
}

void MemoryTracker::invalidate(const MemoryRange& memory) {
  const std::scoped_lock lock(mutex_);
  memory.allocation->invalidate(memory.range, work_.busy_ranges(*memory.allocation));
}

bool MemoryTracker::rerecord_uninvalidated(const MemoryRange& memory) {
  const std::scoped_lock lock(mutex_);
  return memory.allocation->rerecord_uninvalidated(memory.range,
                                                   work_.busy_ranges(*memory.allocation));
}

// Each window is scanned and reported under one hold of the lock. So another thread's scan finds
// each write either still dirty or already reported, and never misses one.
void MemoryTracker::scan(Allocation& allocation, Range bounds, bool is_periodic) {
  constexpr uint64_t kMostUnflushed = uint64_t{512} << 10;
  if (std::exchange(allocation.has_untracked_writer, false)) {
    listener_.note(
        "sparse or disjoint resource in mapped memory: what the device writes there counts as the "
        "host's");
  }
  RangeSet busy = work_.busy_ranges(allocation);
  const RangeSet dirty = allocation.dirty_ranges(bounds, busy, is_periodic);
  if (dirty.empty()) {
    return;
  }
  RangeSet watched = work_.watched_ranges(allocation);
  HostWriteEncoder encoder(allocation.info.id, allocation.reference(), listener_);
  const uint64_t interruptions = mutex_.interruptions;
  Range window;
  for (const Range& range : dirty.ranges()) {
    while (window.end < range.end) {
      if (encoder.taken_bytes() >= kMostUnflushed) {
        encoder.finish();
        mutex_.flush_unlocked();
        if (mutex_.interruptions != interruptions) {
          busy = work_.busy_ranges(allocation);
          watched = work_.watched_ranges(allocation);
        }
      }
      window = allocation.scan_window(std::max(window.end, range.begin)).within(bounds);
      const std::vector<Range> parts =
          mutex_.interruptions != interruptions
              ? allocation.dirty_ranges(window, busy, is_periodic).ranges()
              : dirty.ranges(window);
      if (allocation.scan(parts, watched, is_periodic, encoder)) {
        allocation.waits_left = Allocation::kAlwaysWait;
      }
    }
  }
  if (encoder.taken_bytes() > 0) {
    encoder.finish();
    mutex_.flush_unlocked();
  }
}

void MemoryTracker::scan_mappings(const gpu::Device& device) {
  for (auto next = mapped_.begin(); next != mapped_.end();) {
    const std::shared_ptr<Allocation> allocation = next->first;
    const uint64_t interruptions = mutex_.interruptions;
    if (allocation->info.device == &device) {
      scan(*allocation, allocation->all(), true);
    }
    next =
        mutex_.interruptions != interruptions ? mapped_.upper_bound(allocation) : std::next(next);
  }
}

void MemoryTracker::bind(Resource& resource, MemoryRange memory) {
  const std::scoped_lock lock(mutex_);
  cover(resource, memory);
  if (resource.opaque) {
    memory.allocation->compared.bind_opaque(memory.range);
  } else {
    resource.linear_slot = memory.allocation->compared.bind_linear(memory.range);
  }
  resource.memory = std::move(memory);
}

void MemoryTracker::bind_untracked(Resource& resource, const MemoryRange& part) {
  const std::scoped_lock lock(mutex_);
  cover(resource, part);
  part.allocation->has_untracked_writer |= resource.is_writable && !resource.opaque;
}

// An opaque resource covers nothing: its bytes are not recorded, in imported memory or any other.
void MemoryTracker::cover(Resource& resource, const MemoryRange& part) {
  if (!resource.opaque && part.allocation->is_imported() &&
      std::ranges::none_of(resource.imported, [&](const MemoryRange& each) {
        return each.allocation == part.allocation && each.range == part.range;
      })) {
    resource.imported.push_back(part);
    part.allocation->compared.cover(part.range);
  }
}

void MemoryTracker::unbind(Resource& resource) {
  if (resource.imported.empty() && !resource.linear_slot) {
    return;
  }
  const std::scoped_lock lock(mutex_);
  for (const MemoryRange& part : std::exchange(resource.imported, {})) {
    part.allocation->compared.uncover(part.range);
  }
  if (const auto slot = std::exchange(resource.linear_slot, {})) {
    const auto& [allocation, range, opaque] = resource.memory;
    allocation->compared.unbind_linear(*slot);
    if (resource.has_address) {
      allocation->addressed.remove(range);
      if (allocation->addressed.empty()) {
        work_.addressed.erase(allocation);
      }
    }
  }
}

void MemoryTracker::add_address(Resource& buffer, VkDeviceAddress address) {
  const std::scoped_lock lock(mutex_);
  if (std::exchange(buffer.has_address, true)) {
    return;
  }
  address_bounds_ = {std::min(address_bounds_.begin, address),
                     std::max(address_bounds_.end, address + buffer.size)};
  if (const MemoryRange& memory = buffer.memory) {
    memory.allocation->addressed.add(memory.range);
    work_.addressed.insert(memory.allocation);
  }
}

void MemoryTracker::set_opaque(const MemoryRange& memory, bool is_opaque) {
  const std::scoped_lock lock(mutex_);
  ComparedRanges& compared = memory.allocation->compared;
  is_opaque ? compared.mark_opaque(memory.range) : compared.unmark_opaque(memory.range);
}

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

template <typename Predicate>
void MemoryTracker::poll_where(const gpu::Device& device, Predicate wanted) {
  for (const Mark& mark : marks_where(device, wanted)) {
    if (mark.fence->status() != VK_NOT_READY) {
      const std::scoped_lock lock(mutex_);
      work_.finish(mark.position, mark.number);
      marks_.remove_if([&](const Mark& each) { return each.number == mark.number; });
    }
  }
}

void MemoryTracker::before_submit(const gpu::Device& device, VkQueue queue,
                                  std::vector<WorkSegment> segments) {
  poll(device);
  const std::scoped_lock lock(mutex_);
  scan_mappings(device);
  if (const auto end = work_.submit(device, queue, std::move(segments))) {
    unmarked_[queue] = *end;
  }
}

void MemoryTracker::after_submit(const gpu::Device& device, VkQueue queue, ObjectId queue_id,
                                 VkResult result) {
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
    const std::scoped_lock lock(mutex_);
    listener_.note(std::string("submission not followed: ") + error.what());
    return;
  }
  const std::scoped_lock lock(mutex_);
  marks_.push_back({++last_mark_, &device, unmarked.mapped(), fence});
  listener_.queue_marked(queue_id, last_mark_);
}

// The marks of work that waits for this very signal are not polled. A driver that executes nothing
// would report them as reached, and a validation layer would then take the signal for a second one.
void MemoryTracker::before_host_signal(const gpu::Device& device, const SyncOperation& signal) {
  const auto is_independent = [&](QueuePosition position) {
    return !signal.object || !work_.depends_on(position, *signal.object, signal.value);
  };
  poll_where(device, is_independent);
  const std::scoped_lock lock(mutex_);
  scan_mappings(device);
  if (signal.object) {
    work_.host_signals(*signal.object, signal.value);
  }
}

void MemoryTracker::reset_event(SyncObject& event) {
  const std::scoped_lock lock(mutex_);
  event.pending_value = 0;
}

void MemoryTracker::wait_for_ambiguous_work(const gpu::Device& device) {
  const std::vector<Mark> marks =
      marks_where(device, [&](QueuePosition position) { return work_.take_wait(position); });
  for (const Mark& mark : marks) {
    if (mark.fence->wait(kLongestWait) == VK_TIMEOUT) {
      const std::scoped_lock lock(mutex_);
      work_.give_up_waiting(mark.position.queue);
    }
  }
  if (!marks.empty()) {
    poll(device);
  }
}

void MemoryTracker::poll(const gpu::Device& device) { poll_where(device, kEveryPosition); }

void MemoryTracker::fence_signalled(ObjectId fence) {
  const std::scoped_lock lock(mutex_);
  confirm(work_.done_by_fence(fence));
}

void MemoryTracker::event_set(const SyncObject& event) {
  const std::scoped_lock lock(mutex_);
  confirm(work_.done_by_event(event));
}

void MemoryTracker::timeline_reached(SyncObject& timeline, uint64_t value) {
  const std::scoped_lock lock(mutex_);
  work_.host_signals(timeline, value);
  confirm(work_.done_by_timeline(timeline, value));
}

void MemoryTracker::queue_idle(const gpu::Device& device, VkQueue queue) {
  const std::scoped_lock lock(mutex_);
  confirm(work_.done_by_idle(device, queue));
}

void MemoryTracker::confirm(const std::vector<QueuePosition>& positions) {
  for (const QueuePosition& position : positions) {
    // The results name a mark, since a replay of a wait for any of several fences may not have
    // waited for this work.
    uint64_t reached = 0;
    for (const Mark& mark : marks_) {
      if (mark.position.queue == position.queue && mark.position.serial <= position.serial) {
        reached = mark.number;
      }
    }
    work_.finish(position, reached);
    for (const auto& allocation : work_.watched_allocations(position)) {
      scan(*allocation, allocation->all());
    }
    work_.confirm(position);
  }
}

bool MemoryTracker::waits_for_host(VkQueue queue) {
  const std::scoped_lock lock(mutex_);
  return work_.waits_for_host(queue);
}

void MemoryTracker::forget_device(const gpu::Device& device) {
  // The program has waited for its own work, but the layer's fences come behind that.
  const std::vector<Mark> marks = marks_where(device, kEveryPosition);
  for (const Mark& mark : marks) {
    if (waits_for_host(mark.position.queue) || mark.fence->wait(kLongestWait) == VK_TIMEOUT) {
      break;
    }
  }
  const std::scoped_lock lock(mutex_);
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
