// Through which bindings each pipeline and shader object writes, and which of those generated
// commands can switch to.
#pragma once

#include "capture_layer/call.h"

namespace vkreel::layer {

// After any call, even one that failed: it may have created some of its pipelines.
void track_shaders(Call& call);

}  // namespace vkreel::layer
