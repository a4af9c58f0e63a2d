// Hides the extensions and features that a trace could not hold faithfully, or that the GPU of
// `--portable-to` lacks, so that the program takes its fallback path.
#pragma once

#include "capture_layer/dispatch.h"

namespace vkreel::layer {

VkResult list_recordable_extensions(const Dispatch& instance,
                                    const api::args::vkEnumerateDeviceExtensionProperties& call);

bool is_hidden_command(std::string_view name);

// Edits the result of a query about a physical device.
void filter_query_result(api::Command canonical, void* arguments);

// Names each such feature on stderr. The loader itself refuses a hidden extension, and that
// extension's features enable nothing without it.
bool wants_hidden_feature(const VkDeviceCreateInfo& info);

}  // namespace vkreel::layer
