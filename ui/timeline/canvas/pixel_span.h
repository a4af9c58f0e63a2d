#pragma once

#include <algorithm>

namespace vkreel::timeline {

// A half-open range of pixels along one axis.
struct PixelSpan {
  int begin = 0;
  int end = 0;

  int size() const { return end - begin; }
  int middle() const { return (begin + end) / 2; }
  PixelSpan inset(int by) const { return {begin + by, end - by}; }
  PixelSpan clipped(int limit) const { return {std::max(begin, 0), std::min(end, limit)}; }
};

}  // namespace vkreel::timeline
