#pragma once

#include "capture_layer/call.h"

namespace vkreel::layer {

// Notes what a vkCmd* call, which has just been encoded, will do to host-visible memory and to
// events once it is submitted.
void track_effects(Call& call, CommandBuffer& buffer);

}  // namespace vkreel::layer
