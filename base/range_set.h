#pragma once

#include <algorithm>
#include <cstdint>
#include <map>
#include <vector>

namespace vkreel {

struct Range {
  uint64_t begin = 0;
  uint64_t end = 0;

  bool empty() const { return begin >= end; }
  uint64_t size() const { return empty() ? 0 : end - begin; }
  bool operator==(const Range&) const = default;

  Range within(Range other) const {
    return {std::max(begin, other.begin), std::min(end, other.end)};
  }

  // Clipped to this range, so that VK_WHOLE_SIZE and bad offsets need no care.
  Range part(uint64_t offset, uint64_t length) const {
    offset = std::min(offset, size());
    return {begin + offset, begin + offset + std::min(length, size() - offset)};
  }
};

class RangeSet {
 public:
  RangeSet() = default;
  explicit RangeSet(Range range) { add(range); }

  void add(Range range) {
    if (range.empty()) {
      return;
    }
    // Ranges mostly come in ascending order.
    if (!empty() && range.begin > ends_to_begins_.rbegin()->first) {
      ends_to_begins_.emplace_hint(ends_to_begins_.end(), range.end, range.begin);
      return;
    }
    auto next = ends_to_begins_.lower_bound(range.begin);
    if (next != ends_to_begins_.end() && next->second <= range.begin && range.end <= next->first) {
      return;
    }

    for (; next != ends_to_begins_.end() && next->second <= range.end;
         next = ends_to_begins_.erase(next)) {
      range = {std::min(range.begin, next->second), std::max(range.end, next->first)};
    }
    ends_to_begins_.emplace_hint(next, range.end, range.begin);
  }

  void remove(Range range) {
    auto next = ends_to_begins_.upper_bound(range.begin);
    while (!range.empty() && next != ends_to_begins_.end() && next->second < range.end) {
      const Range cut{next->second, next->first};
      next = ends_to_begins_.erase(next);
      if (cut.begin < range.begin) {
        ends_to_begins_.emplace(range.begin, cut.begin);
      }
      if (cut.end > range.end) {
        ends_to_begins_.emplace(cut.end, range.end);
      }
    }
  }

  // Walks both sets in step, and searches only for a range that is new. GPU work mostly writes the
  // same ranges as before, and then this set does not change.
  void add(const RangeSet& other) {
    if (empty()) {
      *this = other;
      return;
    }
    auto own = ends_to_begins_.end();
    for (const auto& [end, begin] : other.ends_to_begins_) {
      if (own != ends_to_begins_.end() && own->first < end) {
        ++own;
      }
      if (own == ends_to_begins_.end() || own->second > begin || own->first < end) {
        add(Range{begin, end});
        own = ends_to_begins_.lower_bound(end);
      }
    }
  }

  void remove(const RangeSet& other) {
    for (auto next = other.ends_to_begins_.begin(); !empty() && next != other.ends_to_begins_.end();
         ++next) {
      remove(Range{next->second, next->first});
    }
  }

  bool overlaps(Range range) const {
    const auto next = ends_to_begins_.upper_bound(range.begin);
    return !range.empty() && next != ends_to_begins_.end() && next->second < range.end;
  }

  // In ascending order, clipped to `bounds`.
  std::vector<Range> ranges(Range bounds = {0, UINT64_MAX}) const {
    std::vector<Range> found;
    for (auto next = ends_to_begins_.upper_bound(bounds.begin);
         !bounds.empty() && next != ends_to_begins_.end() && next->second < bounds.end; ++next) {
      found.push_back(Range{next->second, next->first}.within(bounds));
    }
    return found;
  }

  bool empty() const { return ends_to_begins_.empty(); }

 private:
  std::map<uint64_t, uint64_t> ends_to_begins_;
};

}  // namespace vkreel
