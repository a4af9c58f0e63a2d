// Declares each rule of table.inc, and the little that rules share.
#pragma once

#include "replay/lifetime/model/tracking.h"

namespace vkreel::lifetime {

#define RULE(function, ...) void function(Model& model, const ObservedCall& seen);
#define TRACK(...)
#include "replay/lifetime/rules/table.inc"
#undef RULE
#undef TRACK

// The destroy is the faulty call, whichever of the two calls comes first in the trace.
void report_concurrent_destroy(Model& model, const NamedObject& object, const CallSite& created,
                               const TimedAccess& destroy, const TimedAccess& other);

// check_draw, for the fast path, which has no ObservedCall.
void use_bound_sets(Model& model, const std::shared_ptr<Recording>& recording,
                    const trace::Call& draw);

// Reports the recording's late bindings that hold a stale descriptor. Returns whether any does.
bool check_late_bindings(Model& model, const Recording& recording, const CallSite& submit);

}  // namespace vkreel::lifetime
