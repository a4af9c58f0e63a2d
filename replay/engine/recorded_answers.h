// The driver's answers that the program relied on: memory requirements, subresource layouts and
// format features. The program laid out its memory, or filled its buffers, by them.
#pragma once

#include "replay/engine/replay_call.h"

namespace vkreel::replay {

// Adds rows that ask the driver again. With an answer that does not suit the trace, going on would
// draw a wrong picture or crash, so they throw GpuMismatch.
void add_answer_comparisons(CommandTable& table);

// Such a pointer is an address in the recorded process, so the driver cannot be asked again.
bool asks_about_host_pointer(api::Command command);

}  // namespace vkreel::replay
