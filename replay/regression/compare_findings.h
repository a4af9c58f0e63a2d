#pragma once

#include "replay/regression/case_result.h"

namespace vkreel::regression {

// Moves the findings into the result, each marked as new or known, and lists the known ones that
// are fixed. They must have their identities. Returns those as a baseline stores them.
std::vector<lifetime::FindingIdentity> compare_findings(
    std::span<const lifetime::FindingIdentity> known, std::vector<lifetime::FindingReport> reports,
    lifetime::FailOn fail_on, CaseResult& result);

}  // namespace vkreel::regression
