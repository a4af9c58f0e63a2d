// How many bytes of a buffer or of host memory an image copy covers.
#pragma once

#include "trace_format/api/description.h"

namespace vkreel::api {

struct TexelRegion {
  VkFormat format;
  VkImageAspectFlags aspect;
  VkExtent3D extent;
  uint32_t layers;
  uint32_t row_length;    // In texels; 0 for tight packing.
  uint32_t image_height;  // Likewise.
};

// `count` rows of `bytes` each, in `slices` slices.
struct TexelRows {
  uint64_t bytes = 0;
  uint64_t count = 0;
  uint64_t slices = 0;
  uint64_t row_pitch = 0;
  uint64_t slice_pitch = 0;

  uint64_t span_bytes() const {
    if (bytes == 0 || count == 0 || slices == 0) {
      return 0;
    }
    return (slices - 1) * slice_pitch + (count - 1) * row_pitch + bytes;
  }
};

TexelRows rows_of(const TexelRegion& region);

}  // namespace vkreel::api
