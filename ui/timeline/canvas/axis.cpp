#include "ui/timeline/canvas/axis.h"

#include <cmath>

namespace vkreel::timeline {

Axis::Axis(const history::Clock& clock, Range range, int width)
    : range_(range), edges_(static_cast<size_t>(std::max(width, 1)) + 1) {
  for (size_t i = 0; i < edges_.size(); ++i) {
    const auto time = static_cast<history::Time>(std::ceil(time_at(static_cast<double>(i))));
    timed_edges_.push_back(clock.timed_at(time));
    edges_[i] = clock.call_at(time, timed_edges_.back());
  }
}

int Axis::column_at(double time) const {
  const double x = std::floor((time - range_.begin) * width() / range_.length());
  return static_cast<int>(std::clamp<double>(x, -1, width()));
}

int Axis::column_of(CallIndex call, int from) const {
  const auto after = history::gallop(edges_.begin() + std::max(from, 0), edges_.end(),
                                     [&](CallIndex edge) { return edge <= call; });
  return static_cast<int>(after - edges_.begin()) - 1;
}

}  // namespace vkreel::timeline
