// Updates what the layer knows of the program's objects and memory, around every ordered call.
#pragma once

#include "capture_layer/call.h"

namespace vkreel::layer {

// Before the call takes its sequence number, and before the driver sees it.
void track_before(Call& call);

// After the call's record, if any, has been written.
void track_after(Call& call);

}  // namespace vkreel::layer
