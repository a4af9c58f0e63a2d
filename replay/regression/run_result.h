// The results of one shard of a run, or of a whole run. This is what `test --results` writes and
// `merge` reads.
#pragma once

#include "replay/regression/case_result.h"
#include "replay/regression/shards.h"

namespace vkreel::regression {

struct RunResult {
  size_t count(CaseStatus status) const {
    return static_cast<size_t>(std::ranges::count(cases, status, &CaseResult::status));
  }
  RunVerdict verdict() const;

  std::string suite;
  std::vector<std::string> notes;
  Shard shard;
  std::vector<PlannedCase> plan;  // The cases of every shard.
  std::vector<CaseResult> cases;  // Those of this shard, in the order of the plan.
};
VKREEL_JSON_DECLARE(RunResult);

// Throws as read_json_file() does.
RunResult read_run_result(const std::filesystem::path& path);

}  // namespace vkreel::regression
