// Hit testing: finds what is under the pointer.
#pragma once

#include "ui/timeline/canvas/scene.h"

namespace vkreel::timeline {

struct Hit {
  ItemRef target = {};
  QString tooltip = {};  // Plain text.
};

// The point's x is a column, and its y a height in the layout.
Hit pick_in_rows(const Scene& scene, QPoint point);
Hit pick_in_ruler(const Scene& scene, int column);
Hit pick_of(Document& document, const history::FindingOccurrence& fault);

}  // namespace vkreel::timeline
