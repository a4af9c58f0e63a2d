// A trim whose caller decides whether it is kept.
#pragma once

#include <functional>

#include "trace_format/container/trace.h"
#include "ui/cli/commands.h"

namespace vkreel::cli {

// A trim that has been written, but does not have its name yet.
struct TrimDraft {
  const trace::Trace& whole;
  const File& file;
  std::vector<std::string> faults;  // What is known to be wrong with it.
  bool has_earlier_findings;        // The whole trace has some before the range.
};

using TrimReview = std::function<bool(const TrimDraft&)>;

// Leaves the output as it was, and returns kExitIncomplete, if the review returns false.
int run_reviewed_trim(const TrimOptions& options, const TrimReview& review);

}  // namespace vkreel::cli
