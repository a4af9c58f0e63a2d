#pragma once

#include "replay/trim/plan.h"

namespace vkreel::trim {

// Amends the create calls of what the snapshots store, so that it can be copied from in a replay of
// this trace, and to in the trim.
void add_transfer_usage(trace::Trace& trace, const TrimPlan& plan, CallNumber last,
                        const ProgressCallback& progress);

}  // namespace vkreel::trim
