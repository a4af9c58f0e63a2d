// Shader objects that are made from, or turned into, a driver's own binaries.
#pragma once

#include "replay/engine/replay_call.h"

namespace vkreel::replay {

// Returns whether it has dealt with the call.
bool handle_shader_binaries(const ReplayCall& step);

}  // namespace vkreel::replay
