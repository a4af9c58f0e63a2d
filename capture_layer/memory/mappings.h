// Tells the memory tracker of the calls that allocate, map, flush and free memory.
#pragma once

#include "capture_layer/call.h"

namespace vkreel::layer {

// Before the driver sees the call.
void track_mappings_before(Call& call);

// After a call that succeeded.
void track_mappings(Call& call);

}  // namespace vkreel::layer
