#pragma once

#include "capture_layer/dispatch.h"

namespace vkreel::layer {

// Makes the call in the next layer, whether or not it is being recorded. Registers instances and
// devices, and hides from the program what cannot be recorded.
void pass_down(Dispatch* dispatch, api::Command command, void* arguments);

}  // namespace vkreel::layer
