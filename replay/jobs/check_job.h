// Runs the lifetime checker over a trace, and reports the findings that no suppression hides.
#pragma once

#include "replay/jobs/progress.h"
#include "replay/lifetime/report/finding_report.h"
#include "replay/lifetime/report/suppressions.h"

namespace vkreel::jobs {

struct CheckResult {
  bool fails(lifetime::FailOn level) const {
    return std::ranges::any_of(findings, [&](const auto& each) { return each.fails(level); });
  }

  std::vector<lifetime::FindingReport> findings;
  uint64_t suppressed = 0;
  std::vector<std::string> unused_suppressions;  // The file and line of each.
  trace::Ending ending;                          // Including damage that only reading shows.
};

// It counts what the suppressions hide, so each pass over a trace needs its own.
class FindingReporter {
 public:
  FindingReporter(const trace::Trace& trace, lifetime::Suppressions suppressions,
                  bool with_identity = false);

  // For the checker. It refers to this object.
  lifetime::FindingLog::Filter filter();

  lifetime::FindingReport report(const lifetime::Finding& finding);
  CheckResult result(std::span<const lifetime::Finding> findings, trace::Ending ending);

  // Checks the whole trace.
  CheckResult check(Progress& progress);

  lifetime::Symbols& symbols() { return symbols_; }

 private:
  const trace::Trace& trace_;
  lifetime::Symbols symbols_;
  lifetime::Suppressions suppressions_;
  bool with_identity_;
};

}  // namespace vkreel::jobs
