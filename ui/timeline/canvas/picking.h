// What lies under the pointer.
#pragma once

#include "ui/timeline/canvas/scene.h"

namespace vkreel::timeline {

struct Hit {
  ItemRef target = {};
  QString tooltip = {};  // Plain text.
};

// The place is a column, and a height in the layout.
Hit pick_in_rows(const Scene& scene, QPoint place);
Hit pick_in_ruler(const Scene& scene, int column);
Hit pick_of(Document& document, const history::FindingOccurrence& fault);

}  // namespace vkreel::timeline
