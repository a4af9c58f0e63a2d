// Compares one picture with its baseline, and makes the images that show a person the difference.
#pragma once

#include "gpu_support/readback.h"
#include "replay/regression/case_result.h"

namespace vkreel::regression {

struct PicturePair {
  gpu::RgbImage expected;
  gpu::RgbImage actual;

  bool has_one_size() const {
    return expected.width == actual.width && expected.height == actual.height;
  }
};

// For thumbnails, `scale` is the factor by which they are downscaled.
FrameResult compare_frame(replay::PictureId id, const PicturePair& pair, double tolerance,
                          uint32_t scale = 1);

// If the frame had to be exact, even the faintest difference is drawn in red.
FrameImages illustrate(const PicturePair& pair, const FrameResult& frame, bool is_exact);

}  // namespace vkreel::regression
