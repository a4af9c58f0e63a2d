#pragma once

#include "replay/regression/case_result.h"
#include "replay/regression/suite.h"

namespace vkreel::regression {

// Replays the case, leaves its candidate in the folder, and compares that with the baseline. In an
// update, the status Updated asks the caller to replace the baseline with the candidate.
CaseResult run_case(const Case& test, const std::filesystem::path& folder, bool is_update);

std::string time_limit_text(const Case& test);

}  // namespace vkreel::regression
