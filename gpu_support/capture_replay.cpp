#include "gpu_support/capture_replay.h"

#include "gpu_support/chain.h"
#include "gpu_support/device.h"
#include "vk_common/usage.h"

namespace vkreel::gpu {
namespace {

// External memory gets no flag. The process that shares it must create an identical buffer, and
// knows nothing of the flag; and an import cannot ask for an address anyway. An external buffer is
// bound only to external memory, so both are left out together.
bool is_external(const VkBufferCreateInfo& info) {
  return is_set_in_chain(info.pNext, &VkExternalMemoryBufferCreateInfo::handleTypes);
}

bool is_external(const VkMemoryAllocateInfo& info) {
  return is_imported(info) || is_set_in_chain(info.pNext, &VkExportMemoryAllocateInfo::handleTypes);
}

// Vulkan lets an object ask for an alignment or for an address, but not for both.
template <typename Request, typename Info>
void request(Info& info, uint64_t opaque_address, codec::Arena& arena) {
  if (opaque_address != 0 && api::find_in_chain<Request>(info.pNext) == nullptr &&
      !is_set_in_chain(info.pNext, &VkBufferDeviceAddressAlignmentAllocateInfoVALVE::alignment)) {
    Request* link = arena.copy(api::make<Request>(info.pNext));
    link->opaqueCaptureAddress = opaque_address;
    info.pNext = link;
  }
}

template <typename Features>
bool has_addresses_in(const VkDeviceCreateInfo& info) {
  return is_set_in_chain(info.pNext, &Features::bufferDeviceAddress);
}

template <typename Features>
bool enable_in(VkDeviceCreateInfo& info, codec::Arena& arena) {
  auto* features =
      has_addresses_in<Features>(info) ? copy_chain_up_to<Features>(&info, arena) : nullptr;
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

bool allows_capture_replay(const VkDeviceCreateInfo& info) {
  // An acceleration structure that is created at an address would need the flag too, and a feature.
  const bool has_structures_at_addresses =
      is_set_in_chain(info.pNext,
                      &VkPhysicalDeviceDeviceAddressCommandsFeaturesKHR::deviceAddressCommands) &&
      is_set_in_chain(info.pNext,
                      &VkPhysicalDeviceAccelerationStructureFeaturesKHR::accelerationStructure);
  return enables_addresses(info) && !is_device_group(info) && !has_structures_at_addresses;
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
  const VkFlags64 usage = common::usage_of(info);
  if ((usage & VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT) == 0 ||
      (usage & VK_BUFFER_USAGE_TILE_MEMORY_BIT_QCOM) != 0 || is_external(info)) {
    return nullptr;
  }
  VkBufferCreateInfo* copy = arena.copy(info);
  copy->flags |= VK_BUFFER_CREATE_DEVICE_ADDRESS_CAPTURE_REPLAY_BIT;
  request<VkBufferOpaqueCaptureAddressCreateInfo>(*copy, opaque_address, arena);
  return copy;
}

const VkDeviceBufferMemoryRequirements* with_capture_replay(
    const VkDeviceBufferMemoryRequirements& info, codec::Arena& arena) {
  VkDeviceBufferMemoryRequirements* copy = arena.copy(info);
  copy->pCreateInfo =
      info.pCreateInfo != nullptr ? with_capture_replay(*info.pCreateInfo, 0, arena) : nullptr;
  return copy->pCreateInfo != nullptr ? copy : nullptr;
}

const VkMemoryAllocateInfo* with_capture_replay(const VkMemoryAllocateInfo& info,
                                                uint64_t opaque_address, codec::Arena& arena) {
  VkMemoryAllocateInfo* copy = arena.copy(info);
  auto* extra = copy_chain_up_to<VkMemoryAllocateFlagsInfo>(copy, arena);
  if (extra == nullptr || (extra->flags & VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT) == 0 ||
      is_external(info)) {
    return nullptr;
  }
  extra->flags |= VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_CAPTURE_REPLAY_BIT;
  request<VkMemoryOpaqueCaptureAddressAllocateInfo>(*copy, opaque_address, arena);
  return copy;
}

}  // namespace vkreel::gpu
