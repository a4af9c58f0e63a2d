#pragma once

#include "replay/regression/comparison.h"

namespace vkreel::regression {

// Decides whether the candidate in `folder` should replace the baseline, which may be missing. If
// so, the status is Updated. What a test would have failed on becomes a note of what the update
// accepts.
void prepare_update(const Case& test, const std::optional<Baseline>& expected,
                    const Candidate& candidate, const std::filesystem::path& folder,
                    CaseResult& result);

}  // namespace vkreel::regression
