// Converts between times, calls and columns of pixels. Whatever is drawn is looked up by column, so
// the cost of a picture follows its width and not the length of the trace.
#pragma once

#include "replay/history/searches.h"
#include "ui/timeline/core/document.h"

namespace vkreel::timeline {

class Axis {
 public:
  Axis(const history::Clock& clock, TimeRange range, int width);

  int width() const { return static_cast<int>(edges_.size()) - 1; }
  TimeRange range() const { return range_; }
  double time_at(double x) const { return range_.begin + x * range_.length() / width(); }

  // -1 for anything before the first column, and the width for anything after the last.
  int column_at(double time) const;

  // As column_at(). The search starts at `from`, which must not be after the result, and is fastest
  // if it is just before.
  int column_of(CallIndex call, int from = -1) const;

  // The first call that is not before the column. Columns out of view count as the nearest edge.
  CallIndex first_call(int column) const { return edges_[std::clamp(column, 0, width())]; }
  std::span<const CallIndex> edges() const { return edges_; }

  // The first timed call of each column, as an index into Clock::timed().
  std::span<const size_t> timed_edges() const { return timed_edges_; }

  // Visits at most one item in every `spacing` columns, the first. The items are sorted by call.
  template <typename Item, typename CallOf, typename Visit>
  void sample(std::span<const Item> items, int spacing, CallOf call_of, Visit visit) const {
    auto item = items.begin();
    for (int column = 0; column < width(); column += spacing) {
      const CallIndex first = first_call(column);
      item = history::gallop(item, items.end(),
                             [&](const Item& each) { return std::invoke(call_of, each) < first; });
      column = item == items.end() ? width() : column_of(std::invoke(call_of, *item), column);
      if (column < width()) {
        visit(*item, column);
      }
    }
  }

 private:
  TimeRange range_;
  std::vector<CallIndex> edges_;
  std::vector<size_t> timed_edges_;
};

}  // namespace vkreel::timeline
