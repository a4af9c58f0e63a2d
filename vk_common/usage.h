// The usage and flags of a buffer or an image. Those in a chained struct replace the info's own.
#pragma once

#include "trace_format/api/access.h"

namespace vkreel::common {

// These usages let the device read a resource, and never write it.
inline constexpr VkFlags64 kReadOnlyBufferUsage =
    VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_UNIFORM_TEXEL_BUFFER_BIT |
    VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT | VK_BUFFER_USAGE_INDEX_BUFFER_BIT |
    VK_BUFFER_USAGE_VERTEX_BUFFER_BIT | VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT;
inline constexpr VkFlags64 kReadOnlyImageUsage =
    VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_SAMPLED_BIT;

inline VkFlags64 usage_of(const VkBufferCreateInfo& info) {
  const auto* wide = api::find_in_chain<VkBufferUsageFlags2CreateInfo>(info.pNext);
  return wide != nullptr ? wide->usage : info.usage;
}

inline VkFlags64 usage_of(const VkImageCreateInfo& info) {
  const auto* wide = api::find_in_chain<VkImageUsageFlags2CreateInfoKHR>(info.pNext);
  return wide != nullptr ? wide->usage : info.usage;
}

inline VkFlags64 usage_of(const VkSwapchainCreateInfoKHR& info) {
  const auto* wide = api::find_in_chain<VkImageUsageFlags2CreateInfoKHR>(info.pNext);
  return wide != nullptr ? wide->usage : info.imageUsage;
}

inline VkFlags64 flags_of(const VkImageCreateInfo& info) {
  const auto* wide = api::find_in_chain<VkImageCreateFlags2CreateInfoKHR>(info.pNext);
  return wide != nullptr ? wide->flags : info.flags;
}

}  // namespace vkreel::common
