// Which memory lies behind each resource and view, and through which bindings each shader writes.
#pragma once

#include "capture_layer/call.h"

namespace vkreel::layer {

// After a call that succeeded.
void track_resources(Call& call);

// After a call that created something, even if it failed in part.
void track_shaders(Call& call);

}  // namespace vkreel::layer
