#include <fmt/format.h>

#include "replay/regression/comparison.h"

namespace vkreel::regression {

std::vector<lifetime::FindingIdentity> compare_findings(
    std::span<const lifetime::FindingIdentity> known, std::vector<lifetime::FindingReport> reports,
    lifetime::FailOn fail_on, CaseResult& result) {
  std::vector<lifetime::FindingIdentity> found(reports.size());
  // Writing a baseline replaces the bytes of a name that are not UTF-8. These must match what it
  // holds.
  std::ranges::transform(reports, found.begin(), [](const lifetime::FindingReport& each) {
    return Json::parse(codec::to_text(each.identity.value())).get<lifetime::FindingIdentity>();
  });
  const auto [matches, is_fixed] = lifetime::match_findings(known, found);
  // A replay that failed may not have reached every finding, so none counts as fixed.
  for (size_t i = 0; i < known.size() && result.status != CaseStatus::Error; ++i) {
    if (is_fixed[i]) {
      result.fixed_findings.push_back(known[i]);
    }
  }
  for (size_t i = 0; i < found.size(); ++i) {
    lifetime::FindingReport& report = reports[i];
    if (matches[i] != nullptr && found[i].count / 2 >= matches[i]->count) {
      result.notes.push_back(
          fmt::format("finding {} is known, but occurs {} times where the baseline has {}", i + 1,
                      found[i].count, matches[i]->count));
    }
    if (matches[i] == nullptr && report.fails(fail_on)) {
      result.fail(ProblemKind::Finding,
                  fmt::format("new {}: {}", lifetime::name_of(report.severity), report.message));
    }
    result.findings.push_back({std::move(report), matches[i] == nullptr});
  }
  std::ranges::sort(found);
  found.erase(std::unique(found.begin(), found.end()), found.end());
  return found;
}

}  // namespace vkreel::regression
