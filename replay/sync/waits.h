#pragma once

#include "replay/engine/check_ahead.h"
#include "replay/engine/replay_call.h"

namespace vkreel::replay {

// Waits wherever the recording saw something finish, even by a poll, and nowhere else. Never
// waits for what nothing in the trace will produce. Returns whether the call was a wait or a poll.
bool handle_wait(const ReplayCall& step, const FinishedBatches& known);

// Repeats the call until it gives that result. Whether an event or a query will ever be ready is
// not modelled, so this is bounded. Returns false if it has given up.
bool poll_until(const ReplayCall& step, VkResult wanted);

}  // namespace vkreel::replay
