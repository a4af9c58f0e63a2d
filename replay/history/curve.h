// A value that changes at calls. Its minimum and maximum over any range take logarithmic time.
#pragma once

#include "replay/history/clock.h"

namespace vkreel::history {

class Curve {
 public:
  struct Extremes {
    uint64_t least = UINT64_MAX;
    uint64_t most = 0;

    void include(Extremes other) {
      least = std::min(least, other.least);
      most = std::max(most, other.most);
    }
  };

  void reserve(size_t changes);

  // Call numbers must not decrease.
  void set(CallIndex call, uint64_t value);
  void finish();

  uint64_t last() const { return values_.empty() ? 0 : values_.back(); }
  uint64_t peak() const { return peak_; }

  // The call of each change, and the value from that call on.
  std::span<const CallIndex> calls() const { return calls_; }
  std::span<const uint64_t> values() const { return values_; }

  // For each pair of neighbouring edges, the extremes from just before one to just before the next.
  std::vector<Extremes> sample(std::span<const CallIndex> edges) const;

 private:
  static constexpr size_t kFanOut = 8;

  Extremes extremes(size_t first, size_t end) const;

  std::vector<CallIndex> calls_;
  std::vector<uint64_t> values_;
  std::vector<std::vector<Extremes>> levels_;  // Each entry covers kFanOut of the level below.
  uint64_t peak_ = 0;
};

}  // namespace vkreel::history
