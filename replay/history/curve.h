// A number that changes at calls, with the extremes of any stretch in logarithmic time.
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

  // Calls must not go back.
  void set(CallIndex call, uint64_t value);
  void finish();

  uint64_t last() const { return values_.empty() ? 0 : values_.back(); }
  uint64_t peak() const { return peak_; }

  // Each change, and the value from then on.
  std::span<const CallIndex> calls() const { return calls_; }
  std::span<const uint64_t> values() const { return values_; }

  // For each two neighbouring edges, the values from just before the first to just before the next.
  std::vector<Extremes> sample(std::span<const CallIndex> edges) const;

 private:
  static constexpr size_t kFanOut = 8;

  Extremes extremes(size_t first, size_t end) const;

  std::vector<CallIndex> calls_;
  std::vector<uint64_t> values_;
  std::vector<std::vector<Extremes>> levels_;  // Each entry sums up kFanOut of the level below.
  uint64_t peak_ = 0;
};

}  // namespace vkreel::history
