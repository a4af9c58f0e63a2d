// Who can make sense of the bytes of an image or a tensor. A buffer is always linear.
#pragma once

#include <optional>

#include "trace_format/api/access.h"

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

// The bytes from the first element to the end of the last. None unless the tensor's description
// says where each element lies.
inline std::optional<uint64_t> linear_tensor_bytes(const VkTensorCreateInfoARM& info) {
  const VkTensorDescriptionARM* tensor = info.pDescription;
  const api::FormatInfo* format = tensor != nullptr ? api::find_format(tensor->format) : nullptr;
  if (format == nullptr || tensor->tiling != VK_TENSOR_TILING_LINEAR_ARM ||
      api::find_in_chain<VkTensorRollingBackingCreateInfoARM>(info.pNext) != nullptr) {
    return std::nullopt;
  }
  const auto dimensions = api::items(tensor->pDimensions, tensor->dimensionCount);
  uint64_t bytes = format->block_bytes;
  for (size_t i = dimensions.size(); i-- > 0;) {
    const uint64_t stride =
        tensor->pStrides != nullptr ? static_cast<uint64_t>(tensor->pStrides[i]) : bytes;
    bytes += (static_cast<uint64_t>(dimensions[i]) - 1) * stride;
  }
  return bytes;
}

inline Tiling tiling_of(const VkTensorCreateInfoARM& info) {
  if (info.pDescription != nullptr && info.pDescription->tiling == VK_TENSOR_TILING_OPTIMAL_ARM) {
    return Tiling::Opaque;
  }
  return linear_tensor_bytes(info) ? Tiling::Linear : Tiling::Swizzled;
}

}  // namespace vkreel::common
