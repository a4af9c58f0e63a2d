// Has a driver that can do so promise the same device addresses to a replay. The trace holds the
// program's own arguments, and beside them what the driver needs to keep that promise.
#pragma once

#include "capture_layer/changed_call.h"

namespace vkreel::layer {

// Returns false, without passing the call down, if it does not concern that.
bool pass_down_with_capture_replay(const DriverCall& call);

}  // namespace vkreel::layer
