// The numbered badges of a story, and the words beside them.
#pragma once

#include "ui/timeline/canvas/scene.h"

namespace vkreel::timeline {

// Where a row's moments are marked. Those out of view wait at the nearer edge, and none overlap.
std::vector<int> badge_columns(const Scene& scene, const FindingDiagram::Row& row);

void draw_diagram(const Scene& scene, QPainter& painter);

}  // namespace vkreel::timeline
