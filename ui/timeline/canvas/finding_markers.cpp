#include "ui/timeline/canvas/finding_markers.h"

namespace vkreel::timeline {
namespace {

using lifetime::Severity;

constexpr int kIconSpacing = 14;

}  // namespace

uint64_t FindingMarkers::key_of(RowId place, Severity severity) {
  return uint64_t{place.id} << 32U | uint64_t{place.row} << 4U |
         static_cast<uint64_t>(place.section) << 1U | static_cast<uint64_t>(severity);
}

FindingMarkers::FindingMarkers(const history::History& history, history::Grouping grouping)
    : history_(&history) {
  for (uint32_t i = 0; i < history.occurrences.size(); ++i) {
    const history::FindingOccurrence& fault = history.occurrences[i];
    const auto add = [&](RowId place) {
      markers_.push_back({key_of(place, history.findings[fault.finding].severity), fault.call, i});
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
                    [](const Marker& mark) { return std::pair(mark.key, mark.fault); });
}

void FindingMarkers::visit(
    RowId place, const Axis& axis,
    const std::function<void(const history::FindingOccurrence&, Severity, int)>& each) const {
  std::vector<int> errors;
  for (const Severity severity : {Severity::Error, Severity::Warning}) {
    const std::span<const Marker> marks =
        std::ranges::equal_range(markers_, key_of(place, severity), {}, &Marker::key);
    axis.sample(marks, kIconSpacing, &Marker::call, [&](const Marker& mark, int column) {
      if (severity == Severity::Error) {
        errors.push_back(column);
      } else if (const auto near = std::ranges::upper_bound(errors, column - kIconSpacing);
                 near != errors.end() && *near < column + kIconSpacing) {
        column = *near + (column > *near || *near < kIconSpacing ? kIconSpacing : -kIconSpacing);
      }
      each(history_->occurrences[mark.fault], severity, column);
    });
  }
}

const history::FindingOccurrence* FindingMarkers::pick(RowId place, const Axis& axis,
                                                       int column) const {
  const history::FindingOccurrence* found = nullptr;
  visit(place, axis, [&](const history::FindingOccurrence& fault, Severity, int at) {
    found = found == nullptr && std::abs(at - column) <= kIconSpacing / 2 ? &fault : found;
  });
  return found;
}

}  // namespace vkreel::timeline
