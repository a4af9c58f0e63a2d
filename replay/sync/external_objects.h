// Fences and semaphores that the program shared with something outside the trace. The replay's own
// stand in for them: a wait counts as over, and a signal goes nowhere.
#pragma once

#include "replay/engine/replay_call.h"

namespace vkreel::replay {

// Returns whether it has dealt with the call.
bool handle_sharing(const ReplayCall& step);

// The signal may have come from this program's own work, through the object that it exported. So
// such a call is made only once all work that can run has finished.
bool names_imported_object(const ReplayCall& step);

}  // namespace vkreel::replay
