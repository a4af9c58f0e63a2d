#include "capture_layer/memory/memory_tracker.h"

namespace vkreel::layer {

std::shared_ptr<Allocation> MemoryTracker::allocate(const AllocationInfo& info) {
  // Imported memory can be written in ways that this process's page tables do not see.
  const bool watches = may_watch_ && info.import == AllocationInfo::Import::None;
  return std::make_shared<Allocation>(info, watches ? &watch_ : nullptr, address_bounds_);
}

void MemoryTracker::free(const std::shared_ptr<Allocation>& allocation, MemoryListener& listener) {
  const Lock lock(*this, listener);
  work_.addressed.erase(allocation);
  allocation->unmap();
  mapped_.erase(allocation);
}

void MemoryTracker::map(const MemoryRange& memory, void* data, MappedBy by,
                        MemoryListener& listener) {
  const Lock lock(*this, listener);
  const auto [entry, is_new] = mapped_.try_emplace(memory.allocation, by);
  if (is_new || entry->second != MappedBy::Import) {
    entry->second = by;
    memory.allocation->map(data, memory.range, work_.busy_ranges(*memory.allocation), listener);
  }
}

bool MemoryTracker::unmap(const std::shared_ptr<Allocation>& allocation, MappedBy by,
                          MemoryListener& listener) {
  Lock lock(*this, listener);
  if (const auto found = mapped_.find(allocation); found == mapped_.end() || found->second != by) {
    return false;
  }
  scan(lock, *allocation, allocation->all());
  allocation->unmap();
  mapped_.erase(allocation);
  return true;
}

// Without this scan, a later invalidate would take the flushed bytes for the device's.
void MemoryTracker::flush(const MemoryRange& memory, MemoryListener& listener) {
  Lock lock(*this, listener);
  scan(lock, *memory.allocation, memory.range);
}

void MemoryTracker::invalidate(const MemoryRange& memory, MemoryListener& listener) {
  const Lock lock(*this, listener);
  memory.allocation->invalidate(memory.range, work_.busy_ranges(*memory.allocation), listener);
}

bool MemoryTracker::rerecord_uninvalidated(const MemoryRange& memory) {
  const std::scoped_lock lock(mutex_);
  return memory.allocation->rerecord_uninvalidated(memory.range,
                                                   work_.busy_ranges(*memory.allocation));
}

// Each window is scanned and reported under one hold of the lock. So another thread's scan finds
// each write either still dirty or already reported, and never misses one.
void MemoryTracker::scan(Lock& lock, Allocation& allocation, Range bounds, bool is_periodic) {
  constexpr uint64_t kMostUnflushed = uint64_t{512} << 10;
  if (std::exchange(allocation.has_untracked_writer, false)) {
    lock.listener.note(
        "sparse or disjoint resource in mapped memory: what the device writes there counts as the "
        "host's");
  }
  RangeSet busy = work_.busy_ranges(allocation);
  const RangeSet dirty = allocation.dirty_ranges(bounds, busy, is_periodic);
  if (dirty.empty()) {
    return;
  }
  RangeSet watched = work_.watched_ranges(allocation);
  HostWriteEncoder encoder(allocation.info.id, allocation.reference(), lock.listener);
  bool was_unlocked = false;
  Range window;
  for (const Range& range : dirty.ranges()) {
    while (window.end < range.end) {
      if (encoder.taken_bytes() >= kMostUnflushed) {
        encoder.finish();
        lock.flush_unlocked();
        was_unlocked = true;
        busy = work_.busy_ranges(allocation);
        watched = work_.watched_ranges(allocation);
      }
      window = allocation.scan_window(std::max(window.end, range.begin)).within(bounds);
      const std::vector<Range> parts =
          was_unlocked ? allocation.dirty_ranges(window, busy, is_periodic).ranges()
                       : dirty.ranges(window);
      if (allocation.scan(parts, watched, is_periodic, encoder)) {
        allocation.waits_left = Allocation::kAlwaysWait;
      }
    }
  }
  if (encoder.taken_bytes() > 0) {
    encoder.finish();
    lock.flush_unlocked();
  }
}

void MemoryTracker::scan_mappings(Lock& lock, const gpu::Device& device) {
  for (auto next = mapped_.begin(); next != mapped_.end();) {
    const std::shared_ptr<Allocation> allocation = next->first;
    if (allocation->info.device == &device) {
      scan(lock, *allocation, allocation->all(), true);
    }
    next = mapped_.upper_bound(allocation);
  }
}

void MemoryTracker::bind(Resource& resource, const MemoryRange& memory) {
  const std::scoped_lock lock(mutex_);
  cover(resource, memory);
  resource.memory = memory;
  if (resource.opaque) {
    memory.allocation->compared.bind_opaque(memory.range);
  } else {
    resource.linear_slot = memory.allocation->compared.bind_linear(memory.range);
  }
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

void MemoryTracker::unbind(Resource& resource, MemoryListener& listener) {
  if (resource.imported.empty() && !resource.linear_slot) {
    return;
  }
  const Lock lock(*this, listener);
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

}  // namespace vkreel::layer
