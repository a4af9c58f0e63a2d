// The pictures with which a report shows how a frame differs.
#pragma once

#include "gpu_support/readback.h"
#include "ui/cli/regression/document.h"

namespace vkreel::regression {

struct PicturePair {
  gpu::RgbImage expected;
  gpu::RgbImage actual;

  bool has_one_size() const {
    return expected.width == actual.width && expected.height == actual.height;
  }
};

// The "images" of a frame that has been judged. If it had to be exact, every difference is red.
Json illustrate(const PicturePair& pair, const Json& frame, bool is_exact);

}  // namespace vkreel::regression
