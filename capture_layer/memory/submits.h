// Tells the memory tracker of the calls that submit work, signal it, or learn that it is done.
#pragma once

#include "capture_layer/call.h"

namespace vkreel::layer {

// Before the driver sees the call.
void track_submits_before(Call& call);

// After any call, even one that failed.
void track_submits(Call& call);

}  // namespace vkreel::layer
