#pragma once

#include "replay/check_ahead.h"
#include "replay/step.h"

namespace vkreel::replay {

// Waits wherever the recording saw something finish, even by a poll, and nowhere else. Never
// waits for what nothing in the trace will produce. Returns whether the call was a wait or a poll.
bool handle_wait(const Step& step, const Known& known);

}  // namespace vkreel::replay
