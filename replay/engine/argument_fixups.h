// Calls whose recorded arguments cannot go to a driver as they are, and answers that must not
// differ from the recording's.
#pragma once

#include "replay/engine/replay_call.h"

namespace vkreel::replay {

// Returns whether it has dealt with the call; if not, it may have edited the arguments.
bool adjust(const ReplayCall& step);

// The program laid out its memory, or filled its buffers, by these answers. Where this driver gives
// others, going on would draw a wrong picture or crash, so this throws Error, or Misfit if a
// survey could mend it. Returns whether the call was such a question.
bool require_same_answer(const ReplayCall& step);

}  // namespace vkreel::replay
