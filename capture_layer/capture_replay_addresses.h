// Turns on bufferDeviceAddressCaptureReplay where the driver has it, so that a replay can get the
// same device addresses. The trace holds the program's own arguments, and the opaque addresses
// beside them.
#pragma once

#include "capture_layer/driver_call.h"

namespace vkreel::layer {

// Returns false, without passing the call down, if the call needs no change.
bool pass_down_with_capture_replay(const DriverCall& call);

}  // namespace vkreel::layer
