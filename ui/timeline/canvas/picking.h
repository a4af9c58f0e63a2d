// What lies under the pointer.
#pragma once

#include "ui/timeline/canvas/scene.h"

namespace vkreel::timeline {

struct Pick {
  Target target = {};
  QString tooltip = {};  // Plain text.
};

// The place is a column, and a height in the layout.
Pick pick_in_rows(const Scene& scene, QPoint place);
Pick pick_in_ruler(const Scene& scene, int column);
Pick pick_of(Document& document, const history::Fault& fault);

}  // namespace vkreel::timeline
