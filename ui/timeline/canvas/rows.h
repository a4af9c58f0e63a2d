#pragma once

#include "ui/timeline/canvas/raster.h"
#include "ui/timeline/canvas/scene.h"

namespace vkreel::timeline {

// The bars, calls, curves and icons of every row in view, over the frames' stripes.
void draw_rows(const Scene& scene, Raster& raster);

}  // namespace vkreel::timeline
