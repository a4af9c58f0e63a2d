// Shader objects that are made from, or turned into, a driver's own binaries.
#pragma once

#include "replay/engine/step.h"

namespace vkreel::replay {

// Returns whether it has dealt with the call.
bool handle_shader_binaries(const Step& step);

}  // namespace vkreel::replay
