#include "replay/history/curve.h"

#include "replay/history/searches.h"

namespace vkreel::history {

void Curve::reserve(size_t changes) {
  calls_.reserve(changes);
  values_.reserve(changes);
}

void Curve::set(CallIndex call, uint64_t value) {
  if (!calls_.empty() && calls_.back() == call) {
    values_.back() = value;
  } else {
    calls_.push_back(call);
    values_.push_back(value);
  }
}

void Curve::finish() {
  for (size_t count = values_.size() / kFanOut; count > 0; count /= kFanOut) {
    std::vector<Extremes> level(count);
    for (size_t i = 0; i < count * kFanOut; ++i) {
      level[i / kFanOut].include(levels_.empty() ? Extremes{values_[i], values_[i]}
                                                 : levels_.back()[i]);
    }
    levels_.push_back(std::move(level));
  }
  peak_ = extremes(0, values_.size()).most;
}

Curve::Extremes Curve::extremes(size_t first, size_t end) const {
  Extremes found;
  for (size_t level = 0; first < end; ++level, first /= kFanOut, end /= kFanOut) {
    const auto at = [&](size_t i) {
      return level == 0 ? Extremes{values_[i], values_[i]} : levels_[level - 1][i];
    };
    while (first < end && first % kFanOut != 0) {
      found.include(at(first++));
    }
    while (first < end && end % kFanOut != 0) {
      found.include(at(--end));
    }
  }
  return found;
}

std::vector<Curve::Extremes> Curve::sample(std::span<const CallIndex> edges) const {
  std::vector<Extremes> samples;
  samples.reserve(edges.size());
  const std::vector<size_t> bounds = lower_bounds(calls_, edges);
  for (size_t i = 1; i < bounds.size(); ++i) {
    // A range begins with the value of the last change before it.
    samples.push_back(extremes(std::max<size_t>(bounds[i - 1], 1) - 1, bounds[i]));
    if (bounds[i - 1] == 0) {
      samples.back().include({0, 0});
    }
  }
  return samples;
}

}  // namespace vkreel::history
