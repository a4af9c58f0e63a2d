#pragma once

#include "ui/timeline/canvas/raster.h"
#include "ui/timeline/canvas/scene.h"

namespace vkreel::timeline {

// The bars, calls, curves and signs of every row in view, over the frames' stripes.
void draw_rows(const Scene& scene, Raster& surface);

}  // namespace vkreel::timeline
