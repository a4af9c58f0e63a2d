// Keeps from the program the extensions and features that a trace could not hold faithfully, so
// that it takes its other path.
#pragma once

#include "capture_layer/scope.h"

namespace vkreel::layer {

VkResult list_recordable_extensions(const Scope& instance,
                                    const api::args::vkEnumerateDeviceExtensionProperties& call);

// Edits the answer to a query about a physical device.
void hide_in_answer(api::Command canonical, void* arguments);

// What a driver without those extensions and features would say to this request.
VkResult refuse_hidden(const VkDeviceCreateInfo& info);

}  // namespace vkreel::layer
