// What the tests' layers need to take their place in the loader's chain.
#pragma once

#include <vulkan/vk_layer.h>

#include <utility>

#include "trace_format/api/access.h"

namespace vkreel::test {

// Returns the next layer's link, and moves the chain on for it.
template <typename Link>
auto advance(const void* chain, VkStructureType type) {
  while (api::structure_type(chain) != type ||
         static_cast<const Link*>(chain)->function != VK_LAYER_LINK_INFO) {
    chain = api::next_link(chain);
  }
  auto& next = const_cast<Link*>(static_cast<const Link*>(chain))->u.pLayerInfo;
  return *std::exchange(next, next->pNext);
}

template <typename Function>
PFN_vkVoidFunction erased(Function* function) {
  return reinterpret_cast<PFN_vkVoidFunction>(function);
}

}  // namespace vkreel::test
