#include "capture_layer/memory/pending_work.h"

namespace vkreel::layer {
namespace {

// A finished segment is kept until the program learns that it is done. The program may learn that
// in a way that the layer does not follow, so the number is limited.
constexpr size_t kMostUnconfirmed = 64;

// A value of 0 is the reset of an event. No other value ever goes back.
void apply_signal(const SyncOperation& signal) {
  uint64_t& pending = signal.object->pending_value;
  pending = signal.value == 0 ? 0 : std::max(pending, signal.value);
}

}  // namespace

// Uncached memory is not probed: it is for uploads, which another thread may be making right now.
// Memory that is not mapped is checked when it is mapped.
void PendingWork::add_address_writes(const gpu::Device& device, Segment& segment) {
  bool has_new_writer = false;
  for (const uint32_t writer : segment.address_writers) {
    has_new_writer |= seen_address_writers_.insert(writer).second;
  }
  for (const auto& allocation : addressed) {
    if (allocation->info.device != &device) {
      continue;
    }
    if (const RangeSet written = allocation->addressed.always_written(); !written.empty()) {
      segment.writes[{allocation, WriteKind::Shader}].add(written);
    }
    RangeSet& probed = segment.writes[{allocation, WriteKind::Probed}];
    if (!allocation->is_mapped()) {
      continue;
    }
    if (allocation->is_cached()) {
      if (allocation->addressed.take_probe() || has_new_writer) {
        probed = allocation->addressed.not_always_written();
      }
    } else if (!std::exchange(allocation->has_noted_uncached_addresses, true)) {
      listener_.note(
          "uncached memory with a device address: writes through that count as the host's");
    }
  }
}

std::optional<QueuePosition> PendingWork::submit(const gpu::Device& device, VkQueue queue,
                                                 std::vector<WorkSegment> segments) {
  QueueWork& work = queues_[queue];
  work.device = &device;
  bool writes = false;
  for (WorkSegment& submitted : segments) {
    Segment& segment = work.segments.emplace_back(Segment{std::move(submitted), ++last_serial_});
    for (const auto& [allocation, ranges] : std::exchange(segment.opaque_writes, {})) {
      for (const Range& range : ranges.ranges()) {
        if (const RangeSet aliased = allocation->compared.within(range); !aliased.empty()) {
          segment.writes[{allocation, WriteKind::Nondeterministic}].add(aliased);
        }
      }
    }
    if (!segment.address_writers.empty()) {
      add_address_writes(device, segment);
    }
    writes |= !segment.writes.empty();
  }
  start_unblocked();
  return writes ? std::optional(QueuePosition{queue, last_serial_}) : std::nullopt;
}

void PendingWork::host_signals(SyncObject& object, uint64_t value) {
  object.pending_value = std::max(object.pending_value, value);
  start_unblocked();
}

void PendingWork::start_unblocked() {
  const auto will_pass = [](const SyncOperation& wait) {
    return wait.object->pending_value >= wait.value;
  };
  for (bool progress = true; std::exchange(progress, false);) {
    for (auto& [queue, work] : queues_) {
      auto next = std::ranges::find(work.segments, State::Blocked, &Segment::state);
      for (; next != work.segments.end() && std::ranges::all_of(next->waits, will_pass); ++next) {
        next->state = State::Running;
        std::ranges::for_each(next->signals, apply_signal);
        progress = true;
      }
      drop_unneeded(work.segments);
    }
  }
}

void PendingWork::drop_unneeded(Segments& segments) {
  while (!segments.empty() && segments.front().state != State::Blocked) {
    const Segment& oldest = segments.front();
    const bool still_watched = oldest.waited_for && segments.size() <= kMostUnconfirmed;
    if (!oldest.writes.empty() && (oldest.state == State::Running || still_watched)) {
      break;
    }
    segments.pop_front();
  }
}

template <typename Predicate, typename Visit>
void PendingWork::for_each_write(const Allocation& allocation, Predicate wanted,
                                 Visit visit) const {
  for (const auto& [queue, work] : queues_) {
    for (const Segment& segment : work.segments) {
      for (const auto& [key, ranges] : segment.writes) {
        if (key.first.get() == &allocation && wanted(segment, key.second)) {
          visit(ranges);
        }
      }
    }
  }
}

void PendingWork::finish(QueuePosition position, uint64_t after_mark) {
  WorkSegment::Writes done;
  for (Segment& segment : queues_[position.queue].segments) {
    if (segment.serial > position.serial || segment.state == State::Finished) {
      continue;
    }
    if (std::exchange(segment.state, State::Finished) == State::Blocked) {
      std::ranges::for_each(segment.signals, apply_signal);
    }
    for (auto& [key, ranges] : segment.writes) {
      // Only a segment that the layer has waited for needs its ranges afterwards.
      if (RangeSet& all = done[key]; all.empty() && !segment.waited_for) {
        std::swap(all, ranges);
      } else {
        all.add(ranges);
      }
    }
  }
  for (auto& [key, ranges] : done) {
    const auto& [allocation, kind] = key;
    // A range that later work is already writing is taken when that work finishes.
    for_each_write(*allocation, is_running,
                   [&rest = ranges](const RangeSet& busy) { rest.remove(busy); });
    if (const auto varying = done.find({allocation, WriteKind::Nondeterministic});
        varying != done.end() && kind != WriteKind::Nondeterministic) {
      ranges.remove(varying->second);
    }
    allocation->accept_device_writes(ranges, kind, after_mark);
  }
  start_unblocked();
}

PendingWork::Allocations PendingWork::watched_allocations(QueuePosition position) {
  Allocations watched;
  for (const Segment& segment : queues_[position.queue].segments) {
    if (segment.serial > position.serial || !segment.waited_for) {
      continue;
    }
    for (const auto& [key, ranges] : segment.writes) {
      const auto& [allocation, kind] = key;
      if (kind != WriteKind::Probed && allocation->waits_left != Allocation::kAlwaysWait) {
        watched.insert(allocation);
      }
    }
  }
  return watched;
}

void PendingWork::confirm(QueuePosition position) {
  Segments& segments = queues_[position.queue].segments;
  for (; !segments.empty() && segments.front().serial <= position.serial; segments.pop_front()) {
    for (const auto& [key, ranges] : segments.front().writes) {
      const auto& [allocation, kind] = key;
      if (kind == WriteKind::Probed && segments.back().serial <= position.serial) {
        allocation->addressed.refund_probe(ranges);
      }
    }
  }
  drop_unneeded(segments);
}

template <typename Predicate>
std::vector<QueuePosition> PendingWork::last_on_each_queue(Predicate matches) const {
  std::vector<QueuePosition> positions;
  for (const auto& [queue, work] : queues_) {
    const auto last = std::find_if(work.segments.rbegin(), work.segments.rend(), matches);
    if (last != work.segments.rend()) {
      positions.push_back({queue, last->serial});
    }
  }
  return positions;
}

std::vector<QueuePosition> PendingWork::done_by_fence(ObjectId fence) const {
  std::vector<QueuePosition> uses = last_on_each_queue(
      [&](const Segment& segment) { return fence != 0 && segment.fence == fence; });
  if (uses.size() > 1) {
    uses = {std::ranges::max(uses, {}, &QueuePosition::serial)};
  }
  return uses;
}

std::vector<QueuePosition> PendingWork::done_by_timeline(const SyncObject& timeline,
                                                         uint64_t reached) const {
  const auto has_happened = [&](const SyncOperation& signal) {
    return signal.object.get() == &timeline && signal.value <= reached;
  };
  return last_on_each_queue(
      [&](const Segment& segment) { return std::ranges::any_of(segment.signals, has_happened); });
}

std::vector<QueuePosition> PendingWork::done_by_event(const SyncObject& event) const {
  const auto sets_event = [&](const SyncOperation& signal) {
    return signal.object.get() == &event && signal.value == 1;
  };
  for (const auto& [queue, work] : queues_) {
    for (const Segment& segment : work.segments) {
      if (segment.state == State::Running && std::ranges::any_of(segment.signals, sets_event)) {
        return {{queue, segment.serial}};
      }
    }
  }
  return {};
}

std::vector<QueuePosition> PendingWork::done_by_idle(const gpu::Device& device,
                                                     VkQueue queue) const {
  std::vector<QueuePosition> ends;
  for (const auto& [each, work] : queues_) {
    if (work.device == &device && !work.segments.empty() &&
        (queue == VK_NULL_HANDLE || queue == each)) {
      ends.push_back({each, work.segments.back().serial});
    }
  }
  return ends;
}

bool PendingWork::waits_for_host(VkQueue queue) {
  const Segments& segments = queues_[queue].segments;
  return !segments.empty() && segments.back().state == State::Blocked;
}

bool PendingWork::depends_on(QueuePosition position, const SyncObject& object, uint64_t value) {
  const auto needs_value = [&](const SyncOperation& wait) {
    return wait.object.get() == &object && wait.value >= value && object.pending_value < wait.value;
  };
  return std::ranges::any_of(queues_[position.queue].segments, [&](const Segment& segment) {
    return segment.serial <= position.serial && segment.state == State::Blocked &&
           std::ranges::any_of(segment.waits, needs_value);
  });
}

void PendingWork::forget(const gpu::Device& device) {
  std::erase_if(addressed, [&](const auto& each) { return each->info.device == &device; });
  std::erase_if(queues_, [&](const auto& entry) { return entry.second.device == &device; });
}

RangeSet PendingWork::busy_ranges(const Allocation& allocation) const {
  RangeSet busy;
  for_each_write(allocation, is_running, [&](const RangeSet& ranges) { busy.add(ranges); });
  return busy;
}

RangeSet PendingWork::watched_ranges(const Allocation& allocation) const {
  const auto is_watched = [](const Segment& segment, WriteKind kind) {
    return segment.waited_for && segment.state == State::Finished && kind == WriteKind::Shader;
  };
  RangeSet watched;
  for_each_write(allocation, is_watched, [&](const RangeSet& ranges) { watched.add(ranges); });
  return watched;
}

bool PendingWork::take_wait(QueuePosition position) {
  Segments& segments = queues_[position.queue].segments;
  const auto end = std::ranges::upper_bound(segments, position.serial, {}, &Segment::serial);
  if (std::ranges::find(segments.begin(), end, State::Blocked, &Segment::state) != end) {
    return false;
  }
  bool waits = false;
  for (auto segment = segments.begin(); segment != end; ++segment) {
    if (segment->state != State::Running || segment->waited_for) {
      continue;
    }
    for (const auto& [key, ranges] : segment->writes) {
      const auto& [allocation, kind] = key;
      if (kind == WriteKind::Shader && allocation->reference() != nullptr &&
          allocation->waits_left > 0) {
        allocation->waits_left -= allocation->waits_left != Allocation::kAlwaysWait ? 1 : 0;
        segment->waited_for = waits = true;
      } else if (kind == WriteKind::Probed && !ranges.empty()) {
        segment->waited_for = waits = true;
      }
    }
  }
  return waits;
}

void PendingWork::give_up_waiting(VkQueue queue) {
  for (Segment& segment : queues_[queue].segments) {
    for (auto& [key, ranges] : segment.writes) {
      const auto& [allocation, kind] = key;
      allocation->waits_left = 0;
      // The host is about to go on, and its writes must not be taken for the device's.
      if (kind == WriteKind::Probed && !std::exchange(ranges, {}).empty()) {
        allocation->addressed.stop_probing();
        listener_.note("slow work that stores by address: its results count as the host's");
      }
    }
  }
}

}  // namespace vkreel::layer
