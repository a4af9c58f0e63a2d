#pragma once

#include "replay/trim/plan.h"

namespace vkreel::trim {

// Lets what the cuts store be copied from and to, in a replay of this trace and in its trim.
void add_transfer_usage(trace::Trace& trace, const TrimPlan& plan, CallNumber last,
                        const ProgressCallback& reached);

}  // namespace vkreel::trim
