#pragma once

#include "generated/api_args.h"

namespace vkreel::layer {

// Records a call and passes it down. Every generated entry point comes here.
void intercept(api::Command command, void* arguments);

// Generated.
PFN_vkVoidFunction entry_point(api::Command command);

}  // namespace vkreel::layer
