// What a trace could not hold faithfully, and whether a replay can be trusted in spite of that.
#pragma once

#include "trace_format/container/trace.h"

namespace vkreel::trace {

// Adds those that follow from which commands were called, so that every stored trace has them.
void add_implied_imperfections(Totals& totals);

// The imperfections that may make a replay's pictures or results wrong, or keep it from computing
// them. One that this vkreel does not know counts.
std::vector<std::string> harmful_imperfections(const Trace& trace);

}  // namespace vkreel::trace
