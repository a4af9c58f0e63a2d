// Where the elements of a tensor lie in its memory.
#pragma once

#include <optional>

#include "trace_format/api/access.h"

namespace vkreel::common {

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

}  // namespace vkreel::common
