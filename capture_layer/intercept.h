#pragma once

#include "generated/api_args.h"

namespace vkreel::layer {

// Records a call and passes it down. Every generated entry point comes here.
void intercept(api::Command command, void* arguments);

// Generated.
PFN_vkVoidFunction entry_point(api::Command command);

// Those that the loader was given.
PFN_vkGetInstanceProcAddr own_instance_lookup();
PFN_vkGetInstanceProcAddr own_physical_device_lookup();

}  // namespace vkreel::layer
