#pragma once

#include "replay/trim/plan.h"

namespace vkreel::trim {

// Lets what the cuts store be copied from and to, in a replay of this trace and in its trim.
void allow_copies(trace::Trace& trace, const Plan& plan, CallNumber last, const Reached& reached);

}  // namespace vkreel::trim
