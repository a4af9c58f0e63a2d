// Submits and presents on their way to the driver, and the signals that their work waits for.
#pragma once

#include "replay/engine/replay_call.h"

namespace vkreel::replay {

// Whether the call can do without this handle, rather than be left out whole.
bool can_drop(const ReplayCall& step, const codec::HandleUse& use);

// Takes null handles, and waits that nothing will end, out of a submit or a present. Gives a
// submit a fence if it has none. Keeps track of fences and events. Returns whether it has made
// the submit itself, in which case the arguments are gone.
bool prepare_submit(const ReplayCall& step);

// For a call that has been executed.
void note_signals(const ReplayCall& step);

}  // namespace vkreel::replay
