// Keeps the layer's knowledge of the program up to date, around every call but vkCmd*.
#pragma once

#include "capture_layer/call.h"

namespace vkreel::layer {

// Before the call has its place in the trace, and before the driver sees it.
void track_before(Call& call);

// After the call's record has been written.
void track_after(Call& call);

}  // namespace vkreel::layer
