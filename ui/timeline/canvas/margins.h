// What surrounds the rows: the ruler above them, their titles to the left, and their legends.
#pragma once

#include "ui/timeline/canvas/scene.h"

namespace vkreel::timeline {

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
