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
  void cover(Range range);
  void uncover(Range range);

  // An optimally tiled image has a layout of the driver's, so its bytes are not compared, unless a
  // buffer or a linear image aliases them or is bound there later.
  void bind_opaque(Range range);
  size_t bind_linear(Range range);  // Returns the slot to unbind.
  void unbind_linear(size_t slot);

  // For the part of a buffer that holds an acceleration structure or a micromap.
  void mark_opaque(Range range) { opaque_.add(range); }
  void unmark_opaque(Range range);

  RangeSet within(Range range) const;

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
