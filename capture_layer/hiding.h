// Keeps from the program the extensions and features that a trace could not hold faithfully, or
// that the GPU of `--portable-to` lacks, so that it takes its other path.
#pragma once

#include "capture_layer/scope.h"

namespace vkreel::layer {

VkResult list_recordable_extensions(const Scope& instance,
                                    const api::args::vkEnumerateDeviceExtensionProperties& call);

// Edits the answer to a query about a physical device.
void hide_in_answer(api::Command canonical, void* arguments);

// The loader itself refuses a hidden extension.
bool wants_hidden_feature(const VkDeviceCreateInfo& info);

}  // namespace vkreel::layer
