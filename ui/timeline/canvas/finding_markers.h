// The faults, sorted by the rows on which they are marked.
#pragma once

#include "ui/timeline/canvas/axis.h"
#include "ui/timeline/canvas/layout.h"

namespace vkreel::timeline {

class FindingMarkers {
 public:
  struct RowId {
    static constexpr uint32_t kAnyRow = (1U << 28U) - 1;

    Section::Kind section;
    uint32_t id = 0;
    uint32_t row = kAnyRow;
  };
  static constexpr RowId kEverywhere{Section::Kind::Objects, 0, RowId::kAnyRow};

  FindingMarkers(const history::History& history, history::Grouping grouping);

  // Visits each sign that is drawn, with its column. A warning steps aside for an error.
  void visit(RowId place, const Axis& axis,
             const std::function<void(const history::FindingOccurrence&, lifetime::Severity, int)>&
                 each) const;

  // Null if there is no sign near that column.
  const history::FindingOccurrence* pick(RowId place, const Axis& axis, int column) const;

 private:
  struct Marker {
    uint64_t key;
    CallIndex call;
    uint32_t fault;
  };

  static uint64_t key_of(RowId place, lifetime::Severity severity);

  const history::History* history_;
  std::vector<Marker> markers_;
};

}  // namespace vkreel::timeline
