#pragma once

#include "capture_layer/call.h"

namespace vkreel::layer {

// Notes what a vkCmd* call will do to host-visible memory and to events once it is submitted. The
// call must have been encoded, which lists the objects that it names.
void track_effects(Call& call, CommandBuffer& buffer);

}  // namespace vkreel::layer
