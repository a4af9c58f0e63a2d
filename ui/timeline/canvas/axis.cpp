#include "ui/timeline/canvas/axis.h"

#include <cmath>

namespace vkreel::timeline {

Axis::Axis(const history::Clock& clock, TimeRange range, int width)
    : range_(range), edges_(static_cast<size_t>(std::max(width, 1)) + 1) {
  std::vector<history::Time> times(edges_.size());
  for (size_t i = 0; i < times.size(); ++i) {
    times[i] = static_cast<history::Time>(std::ceil(time_at(static_cast<double>(i))));
  }
  timed_edges_ = history::lower_bounds(clock.timed(), std::span<const history::Time>(times),
                                       &history::TimedCall::ordered_at);
  for (size_t i = 0; i < times.size(); ++i) {
    edges_[i] = clock.call_at(times[i], timed_edges_[i]);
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
