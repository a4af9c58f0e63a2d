#include "gpu_support/capture_replay.h"

#include <vulkan/vk_layer.h>

#include <utility>

#include "gpu_support/device.h"

namespace vkreel::gpu {
namespace {

size_t size_of_link(const void* link) {
  const VkStructureType type = api::structure_type(link);
  const api::StructInfo* known = api::find_struct(type);
  return type == VK_STRUCTURE_TYPE_LOADER_DEVICE_CREATE_INFO ? sizeof(VkLayerDeviceCreateInfo)
         : known != nullptr                                  ? known->size
                                                             : 0;
}

// The program's chain may be read-only, so it is copied as far as the link. Returns that copy;
// null if there is no such link, or one of an unknown size before it.
template <typename Link>
Link* copy_up_to(void* head, codec::Arena& arena) {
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

template <typename Request, typename Info>
void request(Info& info, uint64_t opaque_address, codec::Arena& arena) {
  if (opaque_address != 0 && api::find_in_chain<Request>(info.pNext) == nullptr) {
    Request* link = arena.copy(api::make<Request>(info.pNext));
    link->opaqueCaptureAddress = opaque_address;
    info.pNext = link;
  }
}

template <typename Features>
bool has_addresses_in(const VkDeviceCreateInfo& info) {
  const auto* features = api::find_in_chain<Features>(info.pNext);
  return features != nullptr && features->bufferDeviceAddress != VK_FALSE;
}

template <typename Features>
bool enable_in(VkDeviceCreateInfo& info, codec::Arena& arena) {
  auto* features = has_addresses_in<Features>(info) ? copy_up_to<Features>(&info, arena) : nullptr;
  if (features != nullptr) {
    features->bufferDeviceAddressCaptureReplay = VK_TRUE;
  }
  return features != nullptr;
}

}  // namespace

bool enables_addresses(const VkDeviceCreateInfo& info) {
  return has_addresses_in<VkPhysicalDeviceVulkan12Features>(info) ||
         has_addresses_in<VkPhysicalDeviceBufferDeviceAddressFeatures>(info);
}

const VkDeviceCreateInfo* with_capture_replay(const VkDeviceCreateInfo& info, codec::Arena& arena) {
  VkDeviceCreateInfo* copy = arena.copy(info);
  return enable_in<VkPhysicalDeviceVulkan12Features>(*copy, arena) ||
                 enable_in<VkPhysicalDeviceBufferDeviceAddressFeatures>(*copy, arena)
             ? copy
             : nullptr;
}

const VkBufferCreateInfo* with_capture_replay(const VkBufferCreateInfo& info,
                                              uint64_t opaque_address, codec::Arena& arena) {
  const auto* wide = api::find_in_chain<VkBufferUsageFlags2CreateInfo>(info.pNext);
  if (((wide != nullptr ? wide->usage : info.usage) & VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT) ==
      0) {
    return nullptr;
  }
  VkBufferCreateInfo* copy = arena.copy(info);
  copy->flags |= VK_BUFFER_CREATE_DEVICE_ADDRESS_CAPTURE_REPLAY_BIT;
  request<VkBufferOpaqueCaptureAddressCreateInfo>(*copy, opaque_address, arena);
  return copy;
}

const VkMemoryAllocateInfo* with_capture_replay(const VkMemoryAllocateInfo& info,
                                                uint64_t opaque_address, codec::Arena& arena) {
  VkMemoryAllocateInfo* copy = arena.copy(info);
  auto* extra = copy_up_to<VkMemoryAllocateFlagsInfo>(copy, arena);
  if (extra == nullptr || (extra->flags & VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT) == 0) {
    return nullptr;
  }
  extra->flags |= VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_CAPTURE_REPLAY_BIT;
  request<VkMemoryOpaqueCaptureAddressAllocateInfo>(*copy, is_imported(info) ? 0 : opaque_address,
                                                    arena);
  return copy;
}

}  // namespace vkreel::gpu
