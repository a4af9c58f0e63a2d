#include "capture_layer/memory/allocation.h"

#include <sys/mman.h>

#include "trace_format/api/access.h"
#include "trace_format/support/hash.h"

namespace vkreel::layer {
namespace {

constexpr uint64_t kStep = 256;
constexpr uint64_t kLargestGap = 2 * sizeof(fb::Run);
constexpr uint64_t kRecordBytes = uint64_t{1} << 20;

}  // namespace

void Allocation::Unmap::operator()(std::byte* data) const { munmap(data, size); }

void Allocation::map(void* data, Range range, trace::Stream& stream, const RangeSet& busy) {
  if (data == nullptr || range.empty()) {
    return;
  }
  if (!copy_) {
    // Zero, like the memory itself at first. Pages that never change take no room.
    const auto size = static_cast<size_t>(all_.end);
    void* copy = mmap(nullptr, size, PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (copy == MAP_FAILED) {
      throw system_error("cannot keep a copy of mapped memory");
    }
    copy_ = {static_cast<std::byte*>(copy), Unmap{size}};
  }
  mapping_ = static_cast<const std::byte*>(data);
  mapped_ = range;

  for (const Range& part : stale_.ranges(mapped_)) {
    refresh(part);
  }
  stale_repeatable_.remove(busy);
  write_hash(stale_repeatable_.ranges(mapped_), stream);
  stale_.remove(mapped_);
  stale_repeatable_.remove(mapped_);
}

void Allocation::refresh(Range range) {
  ever_device_written_.add(range);
  unknown_.remove(range);
  stale_.add(range);
  stale_.remove(mapped_);
  const Range visible = range.within(mapped_);
  for (uint64_t at = visible.begin; at < visible.end; at += kStep) {
    const auto size = static_cast<size_t>(std::min(kStep, visible.end - at));
    if (std::memcmp(copy_at(at), mapping_at(at), size) != 0) {
      std::memcpy(copy_at(at), mapping_at(at), size);
    }
  }
}

bool Allocation::record_host_writes(trace::Stream& stream, const RangeSet& busy,
                                    const RangeSet& watched, Range within) {
  RangeSet idle = compared(mapped_.within(within));
  idle.remove(busy);
  bool touched_watched = false;
  std::vector<Range> changes;
  for (const Range& range : idle.ranges()) {
    for (uint64_t offset = 0; offset < range.size(); offset += kRecordBytes) {
      changes.clear();
      find_changes(range.part(offset, kRecordBytes), changes);
      write_changes(changes, stream);
      touched_watched |=
          std::ranges::any_of(changes, [&](Range change) { return watched.overlaps(change); });
    }
  }
  unknown_.remove(idle);
  return touched_watched;
}

void Allocation::find_changes(Range range, std::vector<Range>& changes) const {
  const auto add = [&](Range change) {
    // Joining across a gap rewrites the gap at replay, which must not happen to the device's bytes.
    const Range gap{changes.empty() ? 0 : changes.back().end, change.begin};
    if (!changes.empty() && gap.size() <= kLargestGap && !ever_device_written_.overlaps(gap)) {
      changes.back().end = change.end;
    } else {
      changes.push_back(change);
    }
  };
  for (uint64_t at = range.begin; at < range.end; at += kStep) {
    const auto size = static_cast<size_t>(std::min(kStep, range.end - at));
    const std::byte* now = mapping_at(at);
    const std::byte* before = copy_at(at);
    const bool unknown = !unknown_.empty() && unknown_.overlaps({at, at + size});
    if (!unknown && std::memcmp(now, before, size) == 0) {
      continue;
    }
    if (!ever_device_written_.overlaps({at, at + size})) {
      add({at, at + size});
      continue;
    }
    for (size_t i = 0; i < size; ++i) {
      if (now[i] != before[i] || (unknown && unknown_.overlaps({at + i, at + i + 1}))) {
        add({at + i, at + i + 1});
      }
    }
  }
}

// Recorded from the copy: another thread may be writing the mapping right now.
void Allocation::write_changes(std::span<const Range> changes, trace::Stream& stream) {
  if (changes.empty()) {
    return;
  }
  std::vector<fb::Run> runs;
  size_t total = 0;
  for (const Range& change : changes) {
    runs.emplace_back(change.begin, change.size());
    total += static_cast<size_t>(change.size());
  }
  trace::Builder out(total + runs.size() * sizeof(fb::Run) + 128);
  uint8_t* next = nullptr;
  const auto data = out.CreateUninitializedVector(total, &next);
  for (const Range& change : changes) {
    const auto size = static_cast<size_t>(change.size());
    std::memcpy(copy_at(change.begin), mapping_at(change.begin), size);
    std::memcpy(next, copy_at(change.begin), size);
    next += size;
  }
  stream.write(
      trace::Tag::HostWrite,
      trace::finish(out, fb::CreateHostWrite(out, id_, out.CreateVectorOfStructs(runs), data)));
}

void Allocation::accept_device_writes(const RangeSet& ranges, Writer writer, uint64_t after_mark,
                                      trace::Stream& stream) {
  for (const Range& range : ranges.ranges()) {
    refresh(range);
  }
  last_mark_ = after_mark != 0 && writer != Writer::Transient ? after_mark : last_mark_;
  // Non-coherent memory need not show the new bytes before the program invalidates it.
  if (!coherent_) {
    unseen_.add(ranges);
    writer == Writer::Transient ? unseen_repeatable_.remove(ranges)
                                : unseen_repeatable_.add(ranges);
    return;
  }
  if (writer == Writer::Transient) {
    stale_repeatable_.remove(ranges);
    return;
  }
  stale_repeatable_.add(ranges);
  stale_repeatable_.remove(mapped_);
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
    hash = hash_of({copy_at(range.begin), static_cast<size_t>(range.size())}, hash);
  }
  trace::Builder out;
  stream.write(trace::Tag::DeviceWrite,
               trace::finish(out, fb::CreateDeviceWriteDirect(out, id_, &runs, hash, last_mark_)));
}

void Allocation::invalidate(Range range, const RangeSet& busy, trace::Stream& stream) {
  if (coherent_) {
    return;
  }
  for (const Range& part : ever_device_written_.ranges(range)) {
    refresh(part);
  }
  unseen_repeatable_.remove(busy);
  write_hash(unseen_repeatable_.ranges(range.within(mapped_)), stream);
  unseen_.remove(range);
  unseen_repeatable_.remove(range);
}

bool Allocation::distrust_unseen(Range range, const RangeSet& busy) {
  RangeSet flushed;
  for (const Range& part : unseen_.ranges(range.within(mapped_))) {
    flushed.add(part);
  }
  flushed.remove(busy);
  unknown_.add(flushed);
  unseen_.remove(flushed);
  unseen_repeatable_.remove(flushed);
  return !flushed.empty();
}

void Allocation::bind(Range range, bool opaque) {
  if (opaque) {
    RangeSet alone(range);
    for (auto plain = plain_.begin(); plain != plain_.end() && plain->first < range.end; ++plain) {
      alone.remove({plain->first, plain->second});
    }
    ignored_.add(alone);
    return;
  }
  plain_.emplace(range.begin, range.end);
  for (const Range& aliased : ignored_.ranges(range)) {
    unknown_.add(aliased);
  }
  ignored_.remove(range);
}

void Allocation::unbind_plain(Range range) {
  const auto [first, last] = plain_.equal_range(range.begin);
  const auto found =
      std::find_if(first, last, [&](const auto& each) { return each.second == range.end; });
  if (found != last) {
    plain_.erase(found);
  }
}

RangeSet Allocation::compared(Range range) const {
  RangeSet rest(range);
  for (const Range& part : ignored_.ranges(range)) {
    rest.remove(part);
  }
  return rest;
}

}  // namespace vkreel::layer
