// Reading and changing the pNext chains of a program's arguments.
#pragma once

#include <vulkan/vk_layer.h>

#include <utility>

#include "trace_format/api/access.h"
#include "trace_format/codec/arena.h"

namespace vkreel::gpu {

// 0 if the struct is newer than the registry.
inline size_t size_of_link(const void* link) {
  const VkStructureType type = api::structure_type(link);
  const api::StructInfo* known = api::find_struct(type);
  return type == VK_STRUCTURE_TYPE_LOADER_DEVICE_CREATE_INFO ? sizeof(VkLayerDeviceCreateInfo)
         : known != nullptr                                  ? known->size
                                                             : 0;
}

// The program's chain may be read-only, so it is copied as far as the Link, and `head` is pointed
// at the copy. Returns the copied Link; null if there is none, or if a struct of unknown size
// precedes it.
template <typename Link>
Link* copy_chain_up_to(void* head, codec::Arena& arena) {
  if (api::find_in_chain<Link>(api::next_link(head)) == nullptr) {
    return nullptr;
  }
  for (void* last = head;;) {
    const void* next = api::next_link(last);
    const size_t size = size_of_link(next);
    if (size == 0) {
      return nullptr;
    }
    void* copy = std::memcpy(arena.allocate(1, size), next, size);
    api::set_next_link(std::exchange(last, copy), copy);
    if (api::structure_type(copy) == api::describe<Link>().s_type) {
      return static_cast<Link*>(copy);
    }
  }
}

// Whether the chain has such a link, with that member set: a feature, say.
template <typename Link, typename Member>
bool is_set_in_chain(const void* chain, Member Link::* member) {
  const auto* link = api::find_in_chain<Link>(chain);
  return link != nullptr && link->*member != 0;
}

}  // namespace vkreel::gpu
