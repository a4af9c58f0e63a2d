// The numbered badges of a finding's diagram, and their captions.
#pragma once

#include "ui/timeline/canvas/scene.h"

namespace vkreel::timeline {

// The column of each event's badge. An event that is out of view has its badge at the nearer edge,
// and no badges overlap.
std::vector<int> badge_columns(const Scene& scene, const FindingDiagram::Row& row);

void draw_diagram(const Scene& scene, QPainter& painter);

}  // namespace vkreel::timeline
