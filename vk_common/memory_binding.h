// One view of every vkBind*Memory* command. Sparse binds are submissions, and are not here.
#pragma once

#include <functional>

#include "trace_format/api/access.h"

namespace vkreel::common {

// Which of an object's bindings is meant. Most objects have one, with all members 0.
struct BindSlot {
  VkImageAspectFlags plane = 0;  // Of a disjoint image.
  uint32_t bind_point = 0;       // Of a data graph session.
  uint32_t index = 0;            // A data graph session's objectIndex, a video's memoryBindIndex.

  auto operator<=>(const BindSlot&) const = default;
};

struct MemoryBind {
  template <typename Handle>
  Handle object_as() const {
    return api::make_handle<Handle>(object);
  }

  // Whether the object is a buffer, an image or a tensor. The memory of the others, which are
  // sessions and NV acceleration structures, is always opaque.
  bool is_resource() const {
    return type == api::HandleType::VkBuffer || type == api::HandleType::VkImage ||
           type == api::HandleType::VkTensorARM;
  }

  api::HandleType type;  // Of the object.
  uint64_t object;       // A handle or an id, whichever the arguments hold.
  BindSlot slot = {};
  VkDeviceMemory memory = VK_NULL_HANDLE;
  VkSwapchainKHR swapchain = VK_NULL_HANDLE;  // An image may be bound to its memory instead.
  uint64_t offset = 0;
  uint64_t size = 0;  // Only a video session's bind states one.

  // Where the two handles lie in the arguments, for those who keep ids by location.
  const void* object_location = nullptr;
  const void* memory_location = nullptr;
};

void visit_memory_binds(api::Command command, const void* arguments,
                        const std::function<void(const MemoryBind&)>& visit);

// For any command. Allocates nothing.
void for_each_memory_bind(api::Command command, const void* arguments, auto visit) {
  if (api::describe(command).command_class == api::CommandClass::Bind) {
    visit_memory_binds(command, arguments, std::ref(visit));
  }
}

// For decoded arguments. Stores the memory, offset and size that `edit` leaves in each bind, and
// removes the binds for which it returns false. Returns how many are left; a call with none left
// must not be made.
size_t edit_memory_binds(api::Command command, void* arguments,
                         const std::function<bool(MemoryBind&)>& edit);

inline uint64_t round_up(uint64_t value, uint64_t alignment) {
  return alignment > 1 ? (value + alignment - 1) / alignment * alignment : value;
}

}  // namespace vkreel::common
