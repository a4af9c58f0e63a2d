#include "capture_layer/memory/allocation.h"

#include <sys/mman.h>

#include "base/hash.h"
#include "trace_format/api/access.h"

namespace vkreel::layer {

void Allocation::Unmap::operator()(std::byte* data) const { munmap(data, size); }

void Allocation::map(void* data, Range range, trace::Stream& stream, const RangeSet& busy) {
  if (data == nullptr || range.empty()) {
    return;
  }
  if (!reference_) {
    // Zero, like the memory itself at first. Pages that never change take no room.
    const auto size = static_cast<size_t>(all_.end);
    void* copy = mmap(nullptr, size, PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (copy == MAP_FAILED) {
      throw system_error("cannot keep a copy of mapped memory");
    }
    reference_ = {static_cast<std::byte*>(copy), Unmap{size}};
  }
  mapping_ = static_cast<const std::byte*>(data);
  mapped_ = range;
  if (watch_ != nullptr) {
    dirty_pages_.emplace(*watch_, mapping_, mapped_);
  }

  if (has_unchecked_address_writes_ && coherent_) {
    RangeSet settled(mapped_);
    settled.remove(stale_);
    const RangeSet written = find_address_writes(settled);
    stale_.add(written);
    stale_deterministic_.add(written);
    has_unchecked_address_writes_ = mapped_ != all_;
  }
  for (const Range& part : stale_.ranges(mapped_)) {
    copy_to_reference(part);
  }
  stale_deterministic_.remove(busy);
  write_hash(stale_deterministic_.ranges(mapped_), stream);
  stale_.remove(mapped_);
  stale_deterministic_.remove(mapped_);
}

void Allocation::unmap() {
  dirty_pages_.reset();
  mapped_ = {};
}

// Visits each block of the range, and what the mapping holds there.
template <typename Visit>
void Allocation::for_each_block(Range range, Visit visit) const {
  const bool is_fast = cached_ || (dirty_pages_ && dirty_pages_->is_system_memory());
  constexpr uint64_t kPrefetched = 256;
  std::array<std::byte, HostWriteEncoder::kBlock> fetched;
  for (uint64_t at = range.begin; at < range.end;) {
    const Range block{
        at, std::min(range.end, at - at % HostWriteEncoder::kBlock + HostWriteEncoder::kBlock)};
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

void Allocation::copy_to_reference(Range range) {
  ever_device_written_.add(range);
  unknown_.remove(range);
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

// The host has written nothing there since the last comparison.
RangeSet Allocation::find_address_writes(const RangeSet& within, bool is_probe) {
  return addressed.find_changed(
      [&](Range buffer) {
        bool has_changed = false;
        for (const Range& part : within.ranges(buffer.within(mapped_))) {
          for (const Range& plain : compared(part).ranges()) {
            for_each_block(plain, [&](Range block, const std::byte* now) {
              has_changed = has_changed || (!unknown_.overlaps(block) && differs(block, now));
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

bool Allocation::record_host_writes(trace::Stream& stream, const RangeSet& busy,
                                    const RangeSet& watched, std::optional<Range> within) {
  const Range bounds = mapped_.within(within.value_or(all_));
  RangeSet idle = compared(bounds);
  idle.remove(busy);
  RangeSet unknown;
  for (const Range& range : unknown_.ranges(bounds)) {
    for (const Range& part : idle.ranges(range)) {
      unknown.add(part);
    }
  }
  if (dirty_pages_ && !bounds.empty()) {
    dirty_pages_->keep_dirty(idle, bounds, !within);
    idle.add(unknown);
  }
  bool touched_watched = false;
  HostWriteEncoder changes(id_, reference_.get(), stream);
  for (const Range& range : idle.ranges()) {
    for_each_block(range, [&](Range block, const std::byte* now) {
      const bool is_unknown = unknown.overlaps(block);
      if (!is_unknown && !differs(block, now)) {
        return;
      }
      note_change(block);
      for (const Range& part : watched.ranges(block)) {
        touched_watched |= differs(part, now + (part.begin - block.begin));
      }
      if (is_unknown || ever_device_written_.overlaps(block)) {
        take_changed_bytes_only(block, now, changes);
      } else {
        changes.take_block(block, now);
      }
    });
  }
  changes.finish();
  unknown_.remove(unknown);
  return touched_watched;
}

// A replay could not know an address by the part that the host has changed in the device's.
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

// An unchanged byte that is recorded is rewritten at replay, which must not happen to the device's.
void Allocation::take_changed_bytes_only(Range block, const std::byte* now,
                                         HostWriteEncoder& changes) const {
  const auto now_at = [&](uint64_t offset) { return now + (offset - block.begin); };
  RangeSet rest(block);
  for (const Range& part : unknown_.ranges(block)) {
    changes.take_exactly(part, now_at(part.begin));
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
          changes.take_exactly(changed, now_at(changed.begin));
        }
      }
    }
    rest.remove(part);
  }
  for (const Range& part : rest.ranges()) {
    changes.take_block(part, now_at(part.begin));
  }
}

void Allocation::accept_device_writes(const RangeSet& ranges, WriteKind writer, uint64_t after_mark,
                                      trace::Stream& stream) {
  if (writer == WriteKind::Probed) {
    has_unchecked_address_writes_ |= mapped_ != all_ || !coherent_;
    last_mark_ = after_mark != 0 ? after_mark : last_mark_;
    if (!ranges.empty()) {
      accept_device_writes(find_address_writes(ranges, true), WriteKind::Shader, after_mark,
                           stream);
    }
    return;
  }
  if (mapped_.empty()) {
    ever_device_written_.add(ranges);
    unknown_.remove(ranges);
    stale_.add(ranges);
  } else {
    for (const Range& range : ranges.ranges()) {
      copy_to_reference(range);
    }
  }
  last_mark_ = after_mark != 0 && writer != WriteKind::Nondeterministic ? after_mark : last_mark_;
  // Non-coherent memory need not show the new bytes before the program invalidates it.
  if (!coherent_) {
    uninvalidated_.add(ranges);
    writer == WriteKind::Nondeterministic ? uninvalidated_deterministic_.remove(ranges)
                                          : uninvalidated_deterministic_.add(ranges);
    return;
  }
  if (writer == WriteKind::Nondeterministic) {
    stale_deterministic_.remove(ranges);
    return;
  }
  stale_deterministic_.add(ranges);
  stale_deterministic_.remove(mapped_);
  write_hash(ranges.ranges(mapped_), stream);
}

void Allocation::write_hash(std::span<const Range> ranges, trace::Stream& stream) const {
  if (ranges.empty()) {
    return;
  }
  std::vector<fb::Run> runs;
  uint64_t hash = 0;
  for (const Range& range : ranges) {
    runs.emplace_back(range.begin, range.size());
    hash = hash_of({reference_at(range.begin), static_cast<size_t>(range.size())}, hash);
  }
  trace::Builder out;
  stream.write(trace::Tag::DeviceWrite,
               trace::finish(out, fb::CreateDeviceWriteDirect(out, id_, &runs, hash, last_mark_)));
}

void Allocation::invalidate(Range range, const RangeSet& busy, trace::Stream& stream) {
  if (coherent_) {
    return;
  }
  if (has_unchecked_address_writes_) {
    RangeSet settled(range);
    settled.remove(busy);
    settled.remove(uninvalidated_);
    accept_device_writes(find_address_writes(settled), WriteKind::Shader, 0, stream);
  }
  for (const Range& part : ever_device_written_.ranges(range)) {
    copy_to_reference(part);
  }
  uninvalidated_deterministic_.remove(busy);
  write_hash(uninvalidated_deterministic_.ranges(range.within(mapped_)), stream);
  uninvalidated_.remove(range);
  uninvalidated_deterministic_.remove(range);
}

bool Allocation::rerecord_uninvalidated(Range range, const RangeSet& busy) {
  RangeSet flushed;
  for (const Range& part : uninvalidated_.ranges(range.within(mapped_))) {
    flushed.add(part);
  }
  flushed.remove(busy);
  unknown_.add(flushed);
  uninvalidated_.remove(flushed);
  uninvalidated_deterministic_.remove(flushed);
  return !flushed.empty();
}

void Allocation::bind_opaque(Range range) {
  RangeSet alone(range);
  for (const Range& plain : linear_bindings_) {
    if (!plain.within(range).empty()) {
      alone.remove(plain);
    }
  }
  opaque_.add(alone);
}

void Allocation::unmark_opaque(Range range) {
  for (const Range& aliased : opaque_.ranges(range)) {
    unknown_.add(aliased);
  }
  opaque_.remove(range);
}

size_t Allocation::bind_linear(Range range) {
  if (!opaque_.empty()) {
    unmark_opaque(range);
  }
  if (free_linear_slots_.empty()) {
    linear_bindings_.push_back(range);
    return linear_bindings_.size() - 1;
  }
  const size_t binding = free_linear_slots_.back();
  free_linear_slots_.pop_back();
  linear_bindings_[binding] = range;
  return binding;
}

void Allocation::unbind_linear(size_t binding) {
  linear_bindings_[binding] = {};
  free_linear_slots_.push_back(binding);
}

RangeSet Allocation::compared(Range range) const {
  RangeSet rest(range);
  for (const Range& part : opaque_.ranges(range)) {
    rest.remove(part);
  }
  for (const Range& part : uncovered_.ranges(range)) {
    rest.remove(part);
  }
  return rest;
}

void Allocation::cover(Range range) {
  covers_.push_back(range);
  uncovered_.remove(range);
}

void Allocation::uncover(Range range) {
  covers_.erase(std::ranges::find(covers_, range));
  uncovered_.add(range);
  for (const Range& other : covers_) {
    uncovered_.remove(other.within(range));
  }
}

}  // namespace vkreel::layer
