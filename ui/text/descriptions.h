// A GPU, and a recorded allocator, as JSON.
#pragma once

#include "replay/lifetime/report/symbols.h"
#include "trace_format/codec/json.h"

namespace vkreel::ui {

using codec::Json;

Json gpu_to_json(const VkPhysicalDeviceProperties& properties);

// "llvmpipe (cpu, Vulkan 1.3.230)", from the result of gpu_to_json.
std::string gpu_text(const Json& gpu);

Json allocator_to_json(const fb::Allocator& allocator, lifetime::Symbols& symbols);

}  // namespace vkreel::ui
