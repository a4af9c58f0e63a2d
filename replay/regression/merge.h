// Joins the results of a run's shards.
#pragma once

#include "replay/regression/run_result.h"

namespace vkreel::regression {

// Each folder stands for all the .json files below it.
std::vector<std::filesystem::path> find_result_files(std::span<const std::string> given);

// The result is a whole run, which can be merged in turn. A shard that died leaves no file or an
// empty one, and the others are still worth a report. So a missing shard or an unreadable file goes
// to `on_error`, and becomes a failed case. Throws UsageError if the files are not of one run.
RunResult merge_shards(std::span<const std::filesystem::path> files,
                       const std::function<void(const std::string&)>& on_error);

}  // namespace vkreel::regression
