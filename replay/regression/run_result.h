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
  Shard shard = {};
  std::vector<PlannedCase> plan = {};  // The cases of every shard.
  std::vector<CaseResult> cases = {};  // Those of this shard, in the order of the plan.
  int stop_signal = 0;                 // If a signal has stopped the run, the cases are unfinished.
};
VKREEL_JSON_DECLARE(RunResult);

// Throws as FileFormat::read() does.
RunResult read_run_result(const std::filesystem::path& path);

// Each folder stands for all the .json files below it.
std::vector<std::filesystem::path> find_result_files(std::span<const std::string> given);

// Joins the results of a run's shards. The result is a whole run, which can be merged in turn. A
// shard that died leaves no file or an empty one, and the others are still worth a report. So a
// missing shard or an unreadable file goes to `on_error`, and becomes a failed case. Throws
// UsageError if the files are not of one run.
RunResult merge_shards(std::span<const std::filesystem::path> files,
                       const std::function<void(const std::string&)>& on_error);

}  // namespace vkreel::regression
