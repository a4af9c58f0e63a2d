// Values by the ranges that they cover, which may overlap.
#pragma once

#include <bit>

#include "base/range_set.h"

namespace vkreel {

// Ranges of like length are kept together, so a long one does not slow the search among short ones.
template <typename Value>
class RangeIndex {
 public:
  void add(Range range, Value value) {
    by_length_[std::bit_width(range.size())].emplace(range.begin, Entry{range, std::move(value)});
  }

  template <typename Predicate>
  void remove_if(uint64_t begin, Predicate matches) {
    for (auto& [bits, entries] : by_length_) {
      for (auto [next, last] = entries.equal_range(begin); next != last;) {
        next = matches(next->second.value) ? entries.erase(next) : std::next(next);
      }
    }
  }

  template <typename Visit>
  void for_each_in(Range range, Visit visit) const {
    for (const auto& [bits, entries] : by_length_) {
      const uint64_t reach = bits < 64 ? std::min(range.begin, uint64_t{1} << bits) : range.begin;
      for (auto next = entries.lower_bound(range.begin - reach);
           next != entries.end() && next->first < range.end; ++next) {
        if (next->second.range.end > range.begin) {
          visit(next->second.value);
        }
      }
    }
  }

 private:
  struct Entry {
    Range range;
    Value value;
  };

  std::map<uint64_t, std::multimap<uint64_t, Entry>> by_length_;
};

}  // namespace vkreel
