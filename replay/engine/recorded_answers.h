// The driver's answers that the program relied on: memory requirements, subresource layouts and
// format features. The program laid out its memory, or filled its buffers, by them.
#pragma once

#include "replay/engine/replay_call.h"

namespace vkreel::replay {

bool has_answer_to_compare(api::Command command);

// Asks the driver again. With an answer that does not suit the trace, going on would draw a wrong
// picture or crash, so this throws GpuMismatch.
void require_same_answer(const ReplayCall& call);

// Such a pointer is an address in the recorded process, so the driver cannot be asked again.
bool asks_about_host_pointer(api::Command command);

}  // namespace vkreel::replay
