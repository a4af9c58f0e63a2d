// Turns a call's ids into the replay's handles, and keeps faulty calls from the driver.
#pragma once

#include "replay/engine/allocators.h"
#include "replay/engine/replay_call.h"

namespace vkreel::replay {

// Returns whether the call can be made. Throws Error if the trace is at fault, not the program.
bool translate(ReplayCall& step, Allocators& allocators);

}  // namespace vkreel::replay
