// The passes over a whole trace that need no driver. Each may throw Error.
#pragma once

#include "trace_format/container/trace.h"

namespace vkreel::test {

// Returns the number of findings.
size_t check_trace(const trace::Trace& trace);

void build_history(const trace::Trace& trace);

// Against a made-up GPU that differs from every real one.
void survey_trace(const trace::Trace& trace);

// Trims without data: to a finding, or with 0 to the last frame.
void trim_trace(trace::Trace& trace, size_t finding);

}  // namespace vkreel::test
