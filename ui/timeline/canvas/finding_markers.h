// An icon for each occurrence of a finding, sorted by the row on which it is drawn.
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

  // Visits each icon that is drawn, with its column. A warning is moved aside if it would cover an
  // error.
  void visit(RowId where, const Axis& axis,
             const std::function<void(const history::FindingOccurrence&, lifetime::Severity, int)>&
                 each) const;

  // Null if there is no icon near that column.
  const history::FindingOccurrence* pick(RowId where, const Axis& axis, int column) const;

 private:
  struct Marker {
    uint64_t key;
    CallIndex call;
    uint32_t fault;
  };

  static uint64_t key_of(RowId where, lifetime::Severity severity);

  const history::History* history_;
  std::vector<Marker> markers_;
};

}  // namespace vkreel::timeline
