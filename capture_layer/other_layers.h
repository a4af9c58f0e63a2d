// What the layer can tell about the other layers in the loader's chain.
#pragma once

#include <vulkan/vk_layer.h>

namespace vkreel::layer {

// Whether the function is this library's, or that of another installed copy, of any version.
bool is_capture_layer(PFN_vkGetInstanceProcAddr function);

// Under `vkreel record`, tells the user once if vkCreateInstance came from another layer rather
// than from the loader. `caller` is its return address.
void report_layer_above(const VkInstanceCreateInfo& info, const void* caller) noexcept;

}  // namespace vkreel::layer
