// The built-in graphics and compute work: run bare, recorded, replayed, trimmed and timed.
#pragma once

#include "self_test/expected.h"
#include "self_test/runner.h"

namespace vkreel::self_test {

// The checks, in their order. Each throws Error if it fails. The first four also set the result of
// each memory type, which passes only if its data is right in all of them.
class WorkloadChecks {
 public:
  WorkloadChecks(Runner& runner, Report& report) : runner_(runner), report_(report) {}

  CheckResult run_bare();
  CheckResult record();
  CheckResult replay();
  CheckResult trim();
  CheckResult time_memory_types();  // Bare and while recorded. No time is too slow to pass.

 private:
  size_t note_timings(const Json& notes, std::optional<Timings> MemoryType::* timings);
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
