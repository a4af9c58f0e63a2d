// Evenly spaced offsets, such as one member of each element of an array; or a single offset.
#pragma once

#include <numeric>

#include "base/range_set.h"

namespace vkreel::addresses {

struct StridedOffsets {
  // Beyond any buffer, and small enough that sums cannot overflow.
  static constexpr int64_t kLimit = int64_t{1} << 44;

  static StridedOffsets at(uint64_t offset) { return {clamped(offset), clamped(offset), 0}; }

  static StridedOffsets array(uint64_t step, uint64_t count = UINT64_MAX) {
    const int64_t each = clamped(step);
    return each == 0 || count == 1
               ? StridedOffsets{}
               : StridedOffsets{0, (std::min(clamped(count), kLimit / each + 1) - 1) * each, each};
  }

  // Positive and negative multiples.
  static StridedOffsets multiples(uint64_t step) {
    const StridedOffsets ahead = array(step);
    return {-ahead.last, ahead.last, ahead.stride};
  }

  static StridedOffsets anywhere() { return multiples(1); }

  StridedOffsets operator+(const StridedOffsets& other) const {
    return StridedOffsets{first + other.first, last + other.last, std::gcd(stride, other.stride)}
        .clipped(-kLimit, kLimit);
  }

  // A superset of both. It widens to the limits, so that the analysis of a loop which keeps adding
  // reaches its fixed point at once.
  StridedOffsets joined(const StridedOffsets& other) const {
    const int64_t step = std::gcd(std::gcd(stride, other.stride), first - other.first);
    if (step == stride && first <= other.first && other.last <= last) {
      return *this;
    }
    const int64_t lowest = -kLimit + remainder(first + kLimit, step);
    return {lowest, kLimit, step};
  }

  StridedOffsets within(Range range) const {
    return clipped(clamped(range.begin), clamped(range.end) - 1);
  }

  bool empty() const { return first > last; }

  // Whether `size` bytes at one of these offsets may overlap `other_size` at one of the other's.
  bool overlaps(int64_t size, const StridedOffsets& other, int64_t other_size) const {
    if (empty() || other.empty() || first >= other.last + other_size ||
        other.first >= last + size) {
      return false;
    }
    const int64_t step = std::gcd(stride, other.stride);
    const int64_t ahead = remainder(other.first - first, step);
    return step == 0 || ahead < size || step - ahead < other_size;
  }

  auto operator<=>(const StridedOffsets&) const = default;

  int64_t first = 0;
  int64_t last = 0;
  int64_t stride = 0;  // 0 for a single offset.

 private:
  static int64_t clamped(uint64_t value) {
    return static_cast<int64_t>(std::min<uint64_t>(value, kLimit));
  }

  static int64_t remainder(int64_t value, int64_t step) {
    return step != 0 ? (value % step + step) % step : 0;
  }

  StridedOffsets clipped(int64_t low, int64_t high) const {
    if (first < low && stride == 0) {
      return {1, 0, 0};
    }
    return {first < low ? low + remainder(first - low, stride) : first, std::min(last, high),
            stride};
  }
};

}  // namespace vkreel::addresses
