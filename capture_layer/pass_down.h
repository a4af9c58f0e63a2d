#pragma once

#include "capture_layer/dispatch.h"

namespace vkreel::layer {

// Makes the call in the next layer, whether or not it is being recorded. Keeps the scopes up to
// date, and keeps from the program what cannot be recorded.
void pass_down(Dispatch* scope, api::Command command, void* arguments);

}  // namespace vkreel::layer
