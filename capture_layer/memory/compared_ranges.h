// Which ranges of an allocation are compared for host writes, given what is bound to it.
#pragma once

#include "base/range_set.h"

namespace vkreel::layer {

class ComparedRanges {
 public:
  // Imported memory holds other data of the program's too, so there only the ranges that resources
  // cover are compared. The reference copy of the rest does not change, so a resource that is bound
  // there later still gets its contents recorded.
  explicit ComparedRanges(Range imported) : uncovered_(imported) {}

  void cover(Range range) {
    covers_.push_back(range);
    uncovered_.remove(range);
  }

  void uncover(Range range) {
    covers_.erase(std::ranges::find(covers_, range));
    uncovered_.add(range);
    for (const Range& other : covers_) {
      uncovered_.remove(other.within(range));
    }
  }

  // An optimally tiled image has a layout of the driver's, so its bytes are not compared, unless a
  // buffer or a linear image aliases them or is bound there later.
  void bind_opaque(Range range) {
    RangeSet unaliased(range);
    for (const Range& linear : linear_bindings_) {
      if (!linear.within(range).empty()) {
        unaliased.remove(linear);
      }
    }
    opaque_.add(unaliased);
  }

  // Returns the slot to unbind.
  size_t bind_linear(Range range) {
    unmark_opaque(range);
    if (free_linear_slots_.empty()) {
      linear_bindings_.push_back(range);
      return linear_bindings_.size() - 1;
    }
    const size_t slot = free_linear_slots_.back();
    free_linear_slots_.pop_back();
    linear_bindings_[slot] = range;
    return slot;
  }

  void unbind_linear(size_t slot) {
    linear_bindings_[slot] = {};
    free_linear_slots_.push_back(slot);
  }

  // For the part of a buffer that holds an acceleration structure or a micromap.
  void mark_opaque(Range range) { opaque_.add(range); }
  void unmark_opaque(Range range) {
    for (const Range& part : opaque_.ranges(range)) {
      unknown.add(part);
    }
    opaque_.remove(range);
  }

  RangeSet within(Range range) const {
    RangeSet rest(range);
    for (const RangeSet* skipped : {&opaque_, &uncovered_}) {
      for (const Range& part : skipped->ranges(range)) {
        rest.remove(part);
      }
    }
    return rest;
  }

  // Where the reference copy says nothing about the memory, as in a range that was opaque until
  // lately. The next scan reports all of it.
  RangeSet unknown;

 private:
  RangeSet opaque_;
  std::vector<Range> linear_bindings_;  // Empty in a free slot.
  std::vector<size_t> free_linear_slots_;
  std::vector<Range> covers_;
  RangeSet uncovered_;
};

}  // namespace vkreel::layer
