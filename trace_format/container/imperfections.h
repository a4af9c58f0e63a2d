// What a trace could not hold faithfully, and whether a replay can be trusted in spite of that.
#pragma once

#include "trace_format/container/trace.h"

namespace vkreel::trace {

// Adds the imperfections that the called commands imply, so that every stored trace lists them.
void add_implied_imperfections(Totals& totals);

// Returns the imperfections that may make a replay's pictures or results wrong or missing. An
// imperfection that this version does not know counts as harmful.
std::vector<std::string> harmful_imperfections(const Trace& trace);

}  // namespace vkreel::trace
