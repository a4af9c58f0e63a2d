#include "capture_layer/memory/compared_ranges.h"

namespace vkreel::layer {

void ComparedRanges::cover(Range range) {
  covers_.push_back(range);
  uncovered_.remove(range);
}

void ComparedRanges::uncover(Range range) {
  covers_.erase(std::ranges::find(covers_, range));
  uncovered_.add(range);
  for (const Range& other : covers_) {
    uncovered_.remove(other.within(range));
  }
}

void ComparedRanges::bind_opaque(Range range) {
  RangeSet unaliased(range);
  for (const Range& linear : linear_bindings_) {
    if (!linear.within(range).empty()) {
      unaliased.remove(linear);
    }
  }
  opaque_.add(unaliased);
}

size_t ComparedRanges::bind_linear(Range range) {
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

void ComparedRanges::unbind_linear(size_t slot) {
  linear_bindings_[slot] = {};
  free_linear_slots_.push_back(slot);
}

void ComparedRanges::unmark_opaque(Range range) {
  for (const Range& part : opaque_.ranges(range)) {
    unknown.add(part);
  }
  opaque_.remove(range);
}

RangeSet ComparedRanges::within(Range range) const {
  RangeSet rest(range);
  for (const RangeSet* skipped : {&opaque_, &uncovered_}) {
    for (const Range& part : skipped->ranges(range)) {
      rest.remove(part);
    }
  }
  return rest;
}

}  // namespace vkreel::layer
