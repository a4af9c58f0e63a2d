#pragma once

#include "ui/timeline/canvas/finding_markers.h"
#include "ui/timeline/canvas/text_renderer.h"
#include "ui/timeline/core/theme.h"

namespace vkreel::timeline {

// What one picture of the timeline shows. Drawing and hit testing both work from it.
struct Scene {
  // Converts from the layout's y coordinates to the picture's.
  PixelSpan on_screen(PixelSpan y) const {
    return {y.begin - visible.begin, y.end - visible.begin};
  }

  // At least one column.
  PixelSpan columns_of(TimeRange range) const {
    const int begin = axis.column_at(range.begin);
    return {begin, std::max(begin + 1, axis.column_at(range.end))};
  }

  Document& document;
  const Layout& layout;
  const FindingMarkers& markers;
  const Theme& theme;
  const TextRenderer& plain;
  const TextRenderer& bold;
  Axis axis;
  PixelSpan visible;  // In the layout's y coordinates.
};

}  // namespace vkreel::timeline
