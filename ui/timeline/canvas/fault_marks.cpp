#include "ui/timeline/canvas/fault_marks.h"

namespace vkreel::timeline {
namespace {

using lifetime::Severity;

constexpr int kSignSpacing = 14;

}  // namespace

uint64_t FaultMarks::key_of(Place place, Severity severity) {
  return uint64_t{place.id} << 32U | uint64_t{place.row} << 4U |
         static_cast<uint64_t>(place.of) << 1U | static_cast<uint64_t>(severity);
}

FaultMarks::FaultMarks(const history::History& history, history::Grouping grouping)
    : history_(&history) {
  for (uint32_t i = 0; i < history.faults.size(); ++i) {
    const history::Fault& fault = history.faults[i];
    const auto add = [&](Place place) {
      marks_.push_back({key_of(place, history.findings[fault.finding].severity), fault.call, i});
    };
    // One call may leak a million objects.
    const bool repeats = i > 0 && history.faults[i - 1].call == fault.call &&
                         history.faults[i - 1].finding == fault.finding;
    if (!repeats) {
      add(kEverywhere);
      add({Section::Of::Thread, fault.thread});
      add({Section::Of::Queue, fault.queue});
    }
    if (const history::Life* life = history.find(fault.object)) {
      const uint32_t group = group_of(*life, grouping);
      add({Section::Of::Group, group});
      add({Section::Of::Group, group,
           history.groups(grouping).at(group).row_of(history.index_of(*life))});
    }
  }
  std::ranges::sort(marks_, {}, [](const Mark& mark) { return std::pair(mark.key, mark.fault); });
}

void FaultMarks::visit(
    Place place, const Axis& axis,
    const std::function<void(const history::Fault&, Severity, int)>& each) const {
  std::vector<int> errors;
  for (const Severity severity : {Severity::Error, Severity::Warning}) {
    const std::span<const Mark> marks =
        std::ranges::equal_range(marks_, key_of(place, severity), {}, &Mark::key);
    axis.sample(marks, kSignSpacing, &Mark::call, [&](const Mark& mark, int column) {
      if (severity == Severity::Error) {
        errors.push_back(column);
      } else if (const auto near = std::ranges::upper_bound(errors, column - kSignSpacing);
                 near != errors.end() && *near < column + kSignSpacing) {
        column = *near + (column > *near || *near < kSignSpacing ? kSignSpacing : -kSignSpacing);
      }
      each(history_->faults[mark.fault], severity, column);
    });
  }
}

const history::Fault* FaultMarks::pick(Place place, const Axis& axis, int column) const {
  const history::Fault* found = nullptr;
  visit(place, axis, [&](const history::Fault& fault, Severity, int at) {
    found = found == nullptr && std::abs(at - column) <= kSignSpacing / 2 ? &fault : found;
  });
  return found;
}

}  // namespace vkreel::timeline
