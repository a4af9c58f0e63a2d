#include "capture_layer/memory/dirty_pages.h"

#include <utility>

namespace vkreel::layer {
namespace {

// Comparing less than this takes no longer than asking the kernel.
constexpr uint64_t kSmallestWatched = uint64_t{256} << 10;

// How long a page must stay unchanged to be protected again. Most pages are written only once, so
// the first protection comes at once.
constexpr uint8_t kScansAfterFirstFault = 16;
constexpr uint8_t kScansAfterLaterFaults = 128;

}  // namespace

DirtyPages::DirtyPages(gpu::WriteWatch& watch, const std::byte* data, Range mapped)
    : watch_(watch),
      base_(reinterpret_cast<uintptr_t>(data) - mapped.begin),
      pages_(gpu::whole_pages(addresses(mapped))),
      is_anonymous_(gpu::is_large_and_anonymous(pages_)),
      state_(pages_.size() >= kSmallestWatched ? State::Untried : State::Unwatchable) {}

void DirtyPages::keep_dirty(RangeSet& ranges, Range bounds, bool is_periodic) {
  if (is_periodic && state_ == State::Untried) {
    state_ = watch_.begin(pages_) ? State::Watched : State::Unwatchable;
    page_states_.resize(
        state_ == State::Watched ? static_cast<size_t>(pages_.size() / gpu::page_size()) : 0);
  }
  if (state_ == State::Watched && !remove_protected(ranges, bounds)) {
    stop_watching();
  }
  if (state_ != State::Watched) {
    remove_unused(ranges);
  }
}

void DirtyPages::remove_unused(RangeSet& ranges) const {
  for (const Range& range : is_anonymous_ ? ranges.ranges() : std::vector<Range>()) {
    if (range.size() >= kSmallestWatched) {
      for (const Range& unused : gpu::unused_pages(addresses(range)).ranges()) {
        ranges.remove(offsets(unused));
      }
    }
  }
}

bool DirtyPages::remove_protected(RangeSet& ranges, Range bounds) const {
  const Range asked = gpu::whole_pages(addresses(bounds)).within(pages_);
  std::vector<Range> written;
  if (!watch_.find_unprotected(asked, written)) {
    return false;
  }
  uint64_t clean_from = asked.begin;
  for (const Range& pages : written) {
    ranges.remove(offsets({std::exchange(clean_from, pages.end), pages.begin}));
  }
  ranges.remove(offsets({clean_from, std::max(clean_from, asked.end)}));
  return true;
}

void DirtyPages::protect_quiet_pages(std::span<const Range> dirty) {
  if (state_ != State::Watched) {
    return;
  }
  const uint64_t size = gpu::page_size();
  bool works = true;
  for (const Range& range : dirty) {
    const Range pages = gpu::whole_pages(addresses(range));
    Range due{pages.begin, pages.begin};
    for (auto index = static_cast<size_t>((pages.begin - pages_.begin) / size); due.end < pages.end;
         due.end += size) {
      Page& page = page_states_[index++];
      if (page.is_protected) {
        page = {.scans_until_protected = page.scans_until_protected == 0 ? kScansAfterFirstFault
                                                                         : kScansAfterLaterFaults};
      }
      page.is_protected = page.unchanged_scans++ >= page.scans_until_protected;
      if (!page.is_protected) {
        works &= watch_.protect(due);
        due.begin = due.end + size;
      }
    }
    works &= watch_.protect(due);
  }
  if (!works) {
    stop_watching();
  }
}

void DirtyPages::note_change(Range range) {
  const Range changed = addresses(range).within(pages_);
  if (state_ == State::Watched && !changed.empty()) {
    const uint64_t size = gpu::page_size();
    const auto last = static_cast<size_t>((changed.end - 1 - pages_.begin) / size);
    for (auto page = static_cast<size_t>((changed.begin - pages_.begin) / size); page <= last;
         ++page) {
      page_states_[page].unchanged_scans = 0;
    }
  }
}

void DirtyPages::stop_watching() {
  if (std::exchange(state_, State::Unwatchable) == State::Watched) {
    watch_.end(pages_);
    page_states_ = {};
  }
}

}  // namespace vkreel::layer
