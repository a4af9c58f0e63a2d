// Submits and presents on their way to the driver. Each batch goes to the device's scheduler, and
// loses its faulty handles and the waits that nothing will end.
#pragma once

#include "replay/engine/replay_call.h"

namespace vkreel::replay {

// Also gives the submit a fence if it has none, to track its completion.
//
// Where queues share one, a blocked batch would hold up the very work that it waits for. There each
// batch goes to the driver only once it can run. This then returns true, and has taken the call's
// arguments away.
bool prepare_submit(const ReplayCall& call);

void prepare_present(const ReplayCall& call);

}  // namespace vkreel::replay
