// Who can make sense of the bytes of an image or a tensor. A buffer is always linear.
#pragma once

#include "vk_common/tensors.h"

namespace vkreel::common {

enum class Tiling : uint8_t {
  // Rows or strides that the program can ask for. Its bytes can be carried to any GPU.
  Linear,
  // A published arrangement other than rows: a vendor's DRM format modifier, or a tensor's bricks.
  // The host may use the bytes, so they are recorded, but they suit only that arrangement.
  Swizzled,
  // Optimal tiling. Only the driver knows what the bytes mean, so they are not the host's.
  Opaque,
};

inline constexpr uint64_t kDrmFormatModLinear = 0;

// The driver picks one modifier from a list, so only a list with no other choice is linear.
inline Tiling tiling_of(const VkImageCreateInfo& info) {
  if (info.tiling != VK_IMAGE_TILING_DRM_FORMAT_MODIFIER_EXT) {
    return info.tiling == VK_IMAGE_TILING_LINEAR ? Tiling::Linear : Tiling::Opaque;
  }
  std::span<const uint64_t> modifiers;
  if (const auto* list =
          api::find_in_chain<VkImageDrmFormatModifierListCreateInfoEXT>(info.pNext)) {
    modifiers = api::items(list->pDrmFormatModifiers, list->drmFormatModifierCount);
  } else if (const auto* one =
                 api::find_in_chain<VkImageDrmFormatModifierExplicitCreateInfoEXT>(info.pNext)) {
    modifiers = {&one->drmFormatModifier, 1};
  }
  const auto is_linear = [](uint64_t modifier) { return modifier == kDrmFormatModLinear; };
  return !modifiers.empty() && std::ranges::all_of(modifiers, is_linear) ? Tiling::Linear
                                                                         : Tiling::Swizzled;
}

inline Tiling tiling_of(const VkTensorCreateInfoARM& info) {
  if (info.pDescription != nullptr && info.pDescription->tiling == VK_TENSOR_TILING_OPTIMAL_ARM) {
    return Tiling::Opaque;
  }
  return linear_tensor_bytes(info) ? Tiling::Linear : Tiling::Swizzled;
}

}  // namespace vkreel::common
