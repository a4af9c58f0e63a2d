#include "replay/history/curve.h"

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

uint64_t Curve::before(CallIndex call) const {
  const auto next = std::ranges::lower_bound(calls_, call) - calls_.begin();
  return next == 0 ? 0 : values_[next - 1];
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
  auto from = calls_.begin();
  for (size_t i = 0; i < edges.size(); ++i) {
    const auto to = gallop(from, calls_.end(), [&](CallIndex call) { return call < edges[i]; });
    if (const auto first = static_cast<size_t>(from - calls_.begin()); i > 0) {
      const uint64_t entering = first == 0 ? 0 : values_[first - 1];
      samples.push_back(extremes(first, static_cast<size_t>(to - calls_.begin())));
      samples.back().include({entering, entering});
    }
    from = to;
  }
  return samples;
}

}  // namespace vkreel::history
