#include "ui/timeline/canvas/finding_markers.h"

namespace vkreel::timeline {
namespace {

using lifetime::Severity;

constexpr int kIconSpacing = 14;

}  // namespace

uint64_t FindingMarkers::key_of(RowId where, Severity severity) {
  return uint64_t{where.id} << 32U | uint64_t{where.row} << 4U |
         static_cast<uint64_t>(where.section) << 1U | static_cast<uint64_t>(severity);
}

FindingMarkers::FindingMarkers(const history::History& history, history::Grouping grouping)
    : history_(&history) {
  for (uint32_t i = 0; i < history.occurrences.size(); ++i) {
    const history::FindingOccurrence& fault = history.occurrences[i];
    const auto add = [&](RowId where) {
      markers_.push_back({key_of(where, history.findings[fault.finding].severity), fault.call, i});
    };
    // One call may leak a million objects.
    const bool repeats = i > 0 && history.occurrences[i - 1].call == fault.call &&
                         history.occurrences[i - 1].finding == fault.finding;
    if (!repeats) {
      add(kEverywhere);
      add({Section::Kind::Thread, fault.thread});
      add({Section::Kind::Queue, fault.queue});
    }
    if (const history::ObjectLifetime* life = history.find(fault.object)) {
      const uint32_t group = group_of(*life, grouping);
      add({Section::Kind::Group, group});
      add({Section::Kind::Group, group,
           history.groups(grouping).at(group).row_of(history.index_of(*life))});
    }
  }
  std::ranges::sort(markers_, {},
                    [](const Marker& marker) { return std::pair(marker.key, marker.fault); });
}

void FindingMarkers::visit(
    RowId where, const Axis& axis,
    const std::function<void(const history::FindingOccurrence&, Severity, int)>& each) const {
  std::vector<int> errors;
  for (const Severity severity : {Severity::Error, Severity::Warning}) {
    const std::span<const Marker> markers =
        std::ranges::equal_range(markers_, key_of(where, severity), {}, &Marker::key);
    axis.sample(markers, kIconSpacing, &Marker::call, [&](const Marker& marker, int column) {
      if (severity == Severity::Error) {
        errors.push_back(column);
      } else if (const auto near = std::ranges::upper_bound(errors, column - kIconSpacing);
                 near != errors.end() && *near < column + kIconSpacing) {
        column = *near + (column > *near || *near < kIconSpacing ? kIconSpacing : -kIconSpacing);
      }
      each(history_->occurrences[marker.fault], severity, column);
    });
  }
}

const history::FindingOccurrence* FindingMarkers::pick(RowId where, const Axis& axis,
                                                       int column) const {
  const history::FindingOccurrence* found = nullptr;
  visit(where, axis, [&](const history::FindingOccurrence& fault, Severity, int at) {
    found = found == nullptr && std::abs(at - column) <= kIconSpacing / 2 ? &fault : found;
  });
  return found;
}

}  // namespace vkreel::timeline
