// Which host-visible memory lies behind each resource and view.
#pragma once

#include "capture_layer/call.h"

namespace vkreel::layer {

// Before the driver sees the call.
void track_resources_before(Call& call);

// After a call that succeeded.
void track_resources(Call& call);

}  // namespace vkreel::layer
