// Draws the parts of a scene: the rows, the diagram's captions on them, and the margins around
// them.
#pragma once

#include "ui/timeline/canvas/raster.h"
#include "ui/timeline/canvas/scene.h"

namespace vkreel::timeline {

// The bars, calls, curves and icons of every row in view, over the frames' stripes.
void draw_rows(const Scene& scene, Raster& raster);

// The column of each event's badge. An event that is out of view has its badge at the nearer edge,
// and no badges overlap.
std::vector<int> badge_columns(const Scene& scene, const FindingDiagram::Row& row);

// The numbered badges of a finding's diagram, and their captions.
void draw_diagram(const Scene& scene, QPainter& painter);

// The ruler shows times, and below them the frames if there are any.
int ruler_height(const Document& document, int line_height);
void draw_ruler(const Scene& scene, QPainter& painter);

void draw_ruler_titles(const Scene& scene, int width, QPainter& painter);
void draw_titles(const Scene& scene, int width, QPainter& painter);

// Legends go on the headings' rows, and on the curves.
void draw_legends(const Scene& scene, QPainter& painter);

// "12 alive", "3.4 MiB".
QString curve_text(const Section& section, uint64_t value);

}  // namespace vkreel::timeline
