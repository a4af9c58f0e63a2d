// The faults, sorted by the rows on which they are marked.
#pragma once

#include "ui/timeline/canvas/axis.h"
#include "ui/timeline/canvas/layout.h"

namespace vkreel::timeline {

class FaultMarks {
 public:
  struct Place {
    static constexpr uint32_t kAnyRow = (1U << 28U) - 1;

    Section::Of of;
    uint32_t id = 0;
    uint32_t row = kAnyRow;
  };
  static constexpr Place kEverywhere{Section::Of::Objects, 0, Place::kAnyRow};

  FaultMarks(const history::History& history, history::Grouping grouping);

  // Visits each sign that is drawn, with its column. A warning steps aside for an error.
  void visit(Place place, const Axis& axis,
             const std::function<void(const history::Fault&, lifetime::Severity, int)>& each) const;

  // Null if there is no sign near that column.
  const history::Fault* pick(Place place, const Axis& axis, int column) const;

 private:
  struct Mark {
    uint64_t key;
    CallIndex call;
    uint32_t fault;
  };

  static uint64_t key_of(Place place, lifetime::Severity severity);

  const history::History* history_;
  std::vector<Mark> marks_;
};

}  // namespace vkreel::timeline
