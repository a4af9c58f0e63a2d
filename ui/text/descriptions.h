// The facts of a trace, and a GPU, as JSON.
#pragma once

#include "ui/text/findings.h"

namespace vkreel::ui {

Json gpu_to_json(const VkPhysicalDeviceProperties& properties);

// "llvmpipe (cpu, Vulkan 1.3.230)", from the result of gpu_to_json.
std::string gpu_text(const Json& gpu);

Json allocator_to_json(const fb::Allocator& allocator, lifetime::Symbols& symbols);

}  // namespace vkreel::ui
