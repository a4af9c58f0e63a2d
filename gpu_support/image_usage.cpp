#include "gpu_support/image_usage.h"

#include "gpu_support/chain.h"

namespace vkreel::gpu {
namespace {

template <typename Info>
const Info* add_usage(const Info& info, VkImageUsageFlags Info::* usage, VkImageUsageFlags added,
                      codec::Arena& arena) {
  Info* copy = arena.copy(info);
  if (api::find_in_chain<VkImageUsageFlags2CreateInfoKHR>(info.pNext) == nullptr) {
    copy->*usage |= added;
    return copy;
  }
  auto* wide = copy_chain_up_to<VkImageUsageFlags2CreateInfoKHR>(copy, arena);
  if (wide == nullptr) {
    return nullptr;
  }
  wide->usage |= added;
  return copy;
}

template <typename Link>
const Link* usage_link(const void* next, VkImageUsageFlags2KHR usage, codec::Arena& arena) {
  Link* link = arena.copy(api::make<Link>(next));
  link->usage = static_cast<decltype(link->usage)>(usage);
  return link;
}

}  // namespace

VkImageUsageFlags2KHR usage_of(const VkSwapchainCreateInfoKHR& info) {
  const auto* wide = api::find_in_chain<VkImageUsageFlags2CreateInfoKHR>(info.pNext);
  return wide != nullptr ? wide->usage : info.imageUsage;
}

const VkSwapchainCreateInfoKHR* with_usage(const VkSwapchainCreateInfoKHR& info,
                                           VkImageUsageFlags added, codec::Arena& arena) {
  return add_usage(info, &VkSwapchainCreateInfoKHR::imageUsage, added, arena);
}

const VkImageCreateInfo* with_usage(const VkImageCreateInfo& info, VkImageUsageFlags added,
                                    codec::Arena& arena) {
  return add_usage(info, &VkImageCreateInfo::usage, added, arena);
}

// A device with imageless framebuffers also has VkImageViewUsageCreateInfo, which older ones may
// lack.
const VkImageViewCreateInfo* with_inherited_usage(const Device& device,
                                                  const VkImageViewCreateInfo& info,
                                                  VkImageUsageFlags2KHR usage,
                                                  codec::Arena& arena) {
  if (!device.has_imageless_framebuffers ||
      api::find_in_chain<VkImageViewUsageCreateInfo>(info.pNext) != nullptr ||
      api::find_in_chain<VkImageViewUsage2CreateInfoKHR>(info.pNext) != nullptr) {
    return nullptr;
  }
  VkImageViewCreateInfo* copy = arena.copy(info);
  if (usage < VK_IMAGE_USAGE_FLAG_BITS_MAX_ENUM) {
    copy->pNext = usage_link<VkImageViewUsageCreateInfo>(info.pNext, usage, arena);
  } else {
    copy->pNext = usage_link<VkImageViewUsage2CreateInfoKHR>(info.pNext, usage, arena);
  }
  return copy;
}

}  // namespace vkreel::gpu
