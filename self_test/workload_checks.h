// The built-in graphics and compute work: run bare, recorded, replayed and trimmed.
#pragma once

#include "self_test/expected.h"
#include "self_test/runner.h"

namespace vkreel::self_test {

// The checks, in their order. Each throws Error if it fails. They also set the result of each
// memory type, which passes only if its data is right in all four checks.
class WorkloadChecks {
 public:
  WorkloadChecks(Runner& runner, Report& report) : runner_(runner), report_(report) {}

  CheckResult run_bare();
  CheckResult record();
  CheckResult replay();
  CheckResult trim();

 private:
  std::vector<ResultId> results_in(const Json& notes);
  CheckResult replay_trace(const std::string& step, const std::string& trace,
                           std::span<const ResultId> wanted);
  CheckResult evaluate(const std::string& step, std::span<const ResultId> wanted,
                       std::span<const Mismatch> mismatches);

  Runner& runner_;
  Report& report_;
  std::vector<ResultId> recorded_;  // Empty until there is a trace.
  int comparisons_ = 0;
};

}  // namespace vkreel::self_test
