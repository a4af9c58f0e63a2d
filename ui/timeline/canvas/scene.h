#pragma once

#include "ui/timeline/canvas/fault_marks.h"
#include "ui/timeline/canvas/lettering.h"
#include "ui/timeline/core/theme.h"

namespace vkreel::timeline {

// What one picture of the timeline shows. Drawing and pointing both work from it.
struct Scene {
  // From the layout's heights to the picture's.
  Extent on_screen(Extent y) const { return {y.begin - visible.begin, y.end - visible.begin}; }

  // At least one column.
  Extent columns_of(Range range) const {
    const int begin = axis.column_at(range.begin);
    return {begin, std::max(begin + 1, axis.column_at(range.end))};
  }

  Document& document;
  const Layout& layout;
  const FaultMarks& marks;
  const Theme& theme;
  const Lettering& plain;
  const Lettering& bold;
  Axis axis;
  Extent visible;  // Of the layout's height.
};

}  // namespace vkreel::timeline
