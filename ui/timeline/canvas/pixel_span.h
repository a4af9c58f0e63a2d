#pragma once

namespace vkreel::timeline {

// Pixels along one axis, from the first to just before the second.
struct PixelSpan {
  int begin = 0;
  int end = 0;

  int size() const { return end - begin; }
  int middle() const { return (begin + end) / 2; }
  PixelSpan inset(int by) const { return {begin + by, end - by}; }
};

}  // namespace vkreel::timeline
