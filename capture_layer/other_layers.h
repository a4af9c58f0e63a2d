// What the layer can tell about the other layers in the loader's chain.
#pragma once

#include <vulkan/vk_layer.h>

#include "trace_format/api/access.h"

namespace vkreel::layer {

// The loader lets each layer advance its link in place.
template <typename Link>
Link* find_loader_link(const void* next, VkStructureType type, VkLayerFunction function) {
  for (; next != nullptr; next = api::next_link(next)) {
    if (api::structure_type(next) == type && static_cast<const Link*>(next)->function == function) {
      return const_cast<Link*>(static_cast<const Link*>(next));
    }
  }
  return nullptr;
}

// Whether the function is this library's, or that of another installed copy, of any version.
bool is_capture_layer(PFN_vkGetInstanceProcAddr function);

// Under `vkreel record`, tells the user once if vkCreateInstance came from another layer rather
// than from the loader. `caller` is its return address.
void report_layer_above(const VkInstanceCreateInfo& info, const void* caller) noexcept;

}  // namespace vkreel::layer
