// Results in words, for the terminal and the reports. The text is not yet printable.
#pragma once

#include "replay/regression/run_result.h"

namespace vkreel::regression {

// "5 pictures equal, 2 known findings".
std::string case_summary(const CaseResult& result);

// A line for each problem, and then whatever else there is to say.
std::vector<std::string> case_lines(const CaseResult& result);

// The suite, and the shard if it is one of several.
std::string run_title(const RunResult& run);

// "3 passed, 1 failed".
std::string run_summary(const RunResult& run);

}  // namespace vkreel::regression
