// A trim whose caller decides whether it is kept.
#pragma once

#include "replay/jobs/trim_job.h"
#include "ui/cli/commands.h"

namespace vkreel::cli {

// Is given the trim after it has been written, and before it replaces the output.
using TrimReview =
    std::function<bool(const trace::Trace& whole, const File& trim, const jobs::TrimResult&)>;

// Leaves the output as it was, and returns kExitIncomplete, if the review returns false.
int run_reviewed_trim(const TrimOptions& options, const TrimReview& review);

}  // namespace vkreel::cli
