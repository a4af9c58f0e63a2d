#include "capture_layer/memory/allocation.h"

#include <sys/mman.h>

#include "base/error.h"

namespace vkreel::layer {

void Allocation::Unmap::operator()(std::byte* data) const { munmap(data, size); }

void Allocation::map(void* data, Range range, const RangeSet& busy) {
  if (data == nullptr || range.empty()) {
    return;
  }
  if (!reference_) {
    // It starts as zeros, like the memory itself. Pages that never change take no room.
    const auto size = static_cast<size_t>(info.size);
    void* pages = mmap(nullptr, size, PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (pages == MAP_FAILED) {
      throw system_error("cannot keep a copy of mapped memory");
    }
    reference_ = {static_cast<std::byte*>(pages), Unmap{size}};
  }
  mapping_ = static_cast<const std::byte*>(data);
  mapped_ = range;
  if (watch_ != nullptr) {
    dirty_pages_.emplace(*watch_, mapping_, mapped_);
  }

  if (has_unchecked_address_writes_ && is_coherent()) {
    RangeSet unexplained(mapped_);
    unexplained.remove(stale_);
    const RangeSet written = find_address_writes(unexplained);
    stale_.add(written);
    stale_deterministic_.add(written);
    has_unchecked_address_writes_ = mapped_ != all();
  }
  for (const Range& part : stale_.ranges(mapped_)) {
    copy_to_reference(part);
  }
  stale_deterministic_.remove(busy);
  report_results(stale_deterministic_.ranges(mapped_));
  stale_.remove(mapped_);
  stale_deterministic_.remove(mapped_);
}

void Allocation::unmap() {
  dirty_pages_.reset();
  mapped_ = {};
}

// Visits each block of the range, with a pointer to what the mapping holds there.
template <typename Visit>
void Allocation::for_each_block(Range range, Visit visit) const {
  constexpr uint64_t kBlock = HostWriteEncoder::kBlock;
  constexpr uint64_t kPrefetched = 256;
  const bool is_fast = is_cached() || (dirty_pages_ && dirty_pages_->is_system_memory());
  std::array<std::byte, kBlock> fetched;
  for (uint64_t at = range.begin; at < range.end;) {
    const Range block{at, std::min(range.end, at - at % kBlock + kBlock)};
    if (!is_fast) {
      read_uncached(mapping_at(at), std::span(fetched).first(static_cast<size_t>(block.size())));
    }
    // The processor's own prefetching stops at each page, and starts slowly.
    for (uint64_t ahead = block.end;
         is_fast && ahead < std::min(range.end, block.end + kPrefetched); ahead += 64) {
      __builtin_prefetch(mapping_at(ahead));
      __builtin_prefetch(reference_at(ahead));
    }
    visit(block, is_fast ? mapping_at(at) : fetched.data());
    at = block.end;
  }
}

bool Allocation::differs(Range range, const std::byte* now) const {
  return std::memcmp(now, reference_at(range.begin), static_cast<size_t>(range.size())) != 0;
}

// For what the device has written. The part that is not mapped is copied when it is.
void Allocation::copy_to_reference(Range range) {
  ever_device_written_.add(range);
  compared.unknown.remove(range);
  stale_.add(range);
  if (range.within(mapped_).empty()) {
    return;
  }
  stale_.remove(mapped_);
  for_each_block(range.within(mapped_), [&](Range block, const std::byte* now) {
    if (differs(block, now)) {
      std::memcpy(reference_at(block.begin), now, static_cast<size_t>(block.size()));
      note_change(block);
    }
  });
}

// Returns the buffers with a device address that have changed. The caller knows that the host has
// written nothing `within` since the last scan.
RangeSet Allocation::find_address_writes(const RangeSet& within, bool is_probe) {
  return addressed.find_changed(
      [&](Range buffer) {
        bool has_changed = false;
        for (const Range& part : within.ranges(buffer.within(mapped_))) {
          for (const Range& linear : compared.within(part).ranges()) {
            for_each_block(linear, [&](Range block, const std::byte* now) {
              has_changed =
                  has_changed || (!compared.unknown.overlaps(block) && differs(block, now));
            });
          }
        }
        return has_changed;
      },
      is_probe);
}

void Allocation::note_change(Range range) {
  if (dirty_pages_) {
    dirty_pages_->note_change(range);
  }
}

RangeSet Allocation::dirty_ranges(Range bounds, const RangeSet& busy, bool is_periodic) {
  bounds = bounds.within(mapped_);
  RangeSet dirty = compared.within(bounds);
  dirty.remove(busy);
  if (dirty_pages_ && !bounds.empty()) {
    RangeSet unknown;
    for (const Range& range : compared.unknown.ranges(bounds)) {
      for (const Range& part : dirty.ranges(range)) {
        unknown.add(part);
      }
    }
    dirty_pages_->keep_dirty(dirty, bounds, is_periodic);
    if (!unknown.empty()) {
      dirty.add(unknown);
    }
  }
  return dirty;
}

// A page is protected as a whole, so no window ends inside a watched page.
Range Allocation::scan_window(uint64_t offset) const {
  constexpr uint64_t kWindow = uint64_t{1} << 20;
  const uint64_t shift = dirty_pages_ ? dirty_pages_->page_shift() : 0;
  const uint64_t before = (offset + shift) % kWindow;
  return {offset - std::min(offset, before), offset + (kWindow - before)};
}

bool Allocation::scan(std::span<const Range> dirty, const RangeSet& watched, bool is_periodic,
                      HostWriteEncoder& encoder) {
  if (is_periodic && dirty_pages_) {
    dirty_pages_->protect_quiet_pages(dirty);
  }
  bool touched_watched = false;
  for (const Range& range : dirty) {
    for_each_block(range, [&](Range block, const std::byte* now) {
      const bool is_unknown = compared.unknown.overlaps(block);
      if (!is_unknown && !differs(block, now)) {
        return;
      }
      note_change(block);
      for (const Range& part : watched.ranges(block)) {
        touched_watched |= differs(part, now + (part.begin - block.begin));
      }
      if (is_unknown || ever_device_written_.overlaps(block)) {
        take_changed_bytes_only(block, now, encoder);
      } else {
        encoder.take_block(block, now);
      }
    });
    compared.unknown.remove(range);
  }
  return touched_watched;
}

// If the host changes part of a device address that the device wrote, all 8 bytes are recorded: a
// replay could not recognise the address from that part.
Range Allocation::with_whole_addresses(Range changed, Range bounds, const std::byte* now) const {
  for (const uint64_t end : {changed.begin, changed.end - 1}) {
    const Range word{end - end % sizeof(uint64_t), end - end % sizeof(uint64_t) + sizeof(uint64_t)};
    if (word.within(bounds) != word) {
      continue;
    }
    if (const auto value = api::load<uint64_t>(now + (word.begin - bounds.begin));
        value >= address_bounds_.begin && value <= address_bounds_.end) {
      changed = {std::min(changed.begin, word.begin), std::max(changed.end, word.end)};
    }
  }
  return changed;
}

// Replay stores every recorded byte. So where the device has written, an unchanged byte must not be
// recorded, or it would replace the result that replay computed.
void Allocation::take_changed_bytes_only(Range block, const std::byte* now,
                                         HostWriteEncoder& encoder) const {
  const auto now_at = [&](uint64_t offset) { return now + (offset - block.begin); };
  RangeSet rest(block);
  for (const Range& part : compared.unknown.ranges(block)) {
    encoder.take_exactly(part, now_at(part.begin));
    rest.remove(part);
  }
  for (const Range& part : ever_device_written_.ranges(block)) {
    for (const Range& known : rest.ranges(part)) {
      for (uint64_t at = known.begin; at < known.end; ++at) {
        const uint64_t begin = at;
        for (; at < known.end && *now_at(at) != *reference_at(at); ++at) {
        }
        if (at > begin) {
          const Range changed = with_whole_addresses({begin, at}, known, now_at(known.begin));
          encoder.take_exactly(changed, now_at(changed.begin));
        }
      }
    }
    rest.remove(part);
  }
  for (const Range& part : rest.ranges()) {
    encoder.take_block(part, now_at(part.begin));
  }
}

void Allocation::accept_device_writes(const RangeSet& ranges, WriteKind kind, uint64_t after_mark) {
  const bool is_deterministic = kind != WriteKind::Nondeterministic;
  last_mark_ = after_mark != 0 && is_deterministic ? after_mark : last_mark_;
  if (kind == WriteKind::Probed) {
    has_unchecked_address_writes_ |= mapped_ != all() || !is_coherent();
    if (!ranges.empty()) {
      accept_device_writes(find_address_writes(ranges, true), WriteKind::Shader, after_mark);
    }
    return;
  }
  if (mapped_.empty()) {
    ever_device_written_.add(ranges);
    compared.unknown.remove(ranges);
    stale_.add(ranges);
  } else {
    for (const Range& range : ranges.ranges()) {
      copy_to_reference(range);
    }
  }
  if (!is_coherent()) {
    // Such memory need not show the new bytes before the program invalidates it.
    uninvalidated_.add(ranges);
    is_deterministic ? uninvalidated_deterministic_.add(ranges)
                     : uninvalidated_deterministic_.remove(ranges);
  } else if (is_deterministic) {
    stale_deterministic_.add(ranges);
    stale_deterministic_.remove(mapped_);
    report_results(ranges.ranges(mapped_));
  } else {
    stale_deterministic_.remove(ranges);
  }
}

void Allocation::report_results(std::span<const Range> ranges) const {
  if (!ranges.empty()) {
    listener_.device_wrote({info.id, ranges, reference()}, last_mark_);
  }
}

void Allocation::invalidate(Range range, const RangeSet& busy) {
  if (has_unchecked_address_writes_) {
    RangeSet unexplained(range);
    unexplained.remove(busy);
    unexplained.remove(uninvalidated_);
    accept_device_writes(find_address_writes(unexplained), WriteKind::Shader, 0);
  }
  for (const Range& part : ever_device_written_.ranges(range)) {
    copy_to_reference(part);
  }
  uninvalidated_deterministic_.remove(busy);
  report_results(uninvalidated_deterministic_.ranges(range.within(mapped_)));
  uninvalidated_.remove(range);
  uninvalidated_deterministic_.remove(range);
}

bool Allocation::rerecord_uninvalidated(Range range, const RangeSet& busy) {
  RangeSet flushed;
  for (const Range& part : uninvalidated_.ranges(range.within(mapped_))) {
    flushed.add(part);
  }
  flushed.remove(busy);
  compared.unknown.add(flushed);
  uninvalidated_.remove(flushed);
  uninvalidated_deterministic_.remove(flushed);
  return !flushed.empty();
}

}  // namespace vkreel::layer
