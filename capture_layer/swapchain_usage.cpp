#include "capture_layer/swapchain_usage.h"

#include "capture_layer/session.h"
#include "gpu_support/image_usage.h"
#include "gpu_support/readback.h"

namespace vkreel::layer {
namespace {

using enum api::Command;
namespace args = api::args;

constexpr VkImageUsageFlags kCopySource = VK_IMAGE_USAGE_TRANSFER_SRC_BIT;

// The shared present modes have their own set of supported usages.
VkImageUsageFlags supported_usage(const Dispatch& dispatch, const VkSwapchainCreateInfoKHR& info) {
  const api::FunctionTable& vk = dispatch.instance->functions();
  if (gpu::presented_layout(info.presentMode) != VK_IMAGE_LAYOUT_SHARED_PRESENT_KHR) {
    VkSurfaceCapabilitiesKHR capabilities{};
    vk.call<vkGetPhysicalDeviceSurfaceCapabilitiesKHR>(dispatch.physical_device, info.surface,
                                                       &capabilities);
    return capabilities.supportedUsageFlags;
  }
  auto surface = api::make<VkPhysicalDeviceSurfaceInfo2KHR>();
  surface.surface = info.surface;
  auto shared = api::make<VkSharedPresentSurfaceCapabilitiesKHR>();
  auto capabilities = api::make<VkSurfaceCapabilities2KHR>(&shared);
  vk.call<vkGetPhysicalDeviceSurfaceCapabilities2KHR>(dispatch.physical_device, &surface,
                                                      &capabilities);
  return shared.sharedPresentSupportedUsageFlags;
}

// The format may not support a usage that the surface does.
bool has_format_for(const Dispatch& dispatch, const VkSwapchainCreateInfoKHR& info,
                    VkImageUsageFlags usage) {
  const VkImageCreateFlags flags =
      (info.flags & VK_SWAPCHAIN_CREATE_MUTABLE_FORMAT_BIT_KHR) != 0
          ? VK_IMAGE_CREATE_MUTABLE_FORMAT_BIT | VK_IMAGE_CREATE_EXTENDED_USAGE_BIT
          : 0;
  VkImageFormatProperties limits{};
  return dispatch.instance->functions().call<vkGetPhysicalDeviceImageFormatProperties>(
             dispatch.physical_device, info.imageFormat, VK_IMAGE_TYPE_2D, VK_IMAGE_TILING_OPTIMAL,
             usage, flags, &limits) == VK_SUCCESS &&
         info.imageExtent.width <= limits.maxExtent.width &&
         info.imageExtent.height <= limits.maxExtent.height &&
         info.imageArrayLayers <= limits.maxArrayLayers;
}

// A transient image may be nothing but an attachment, and a protected one must not reach the host.
bool can_add_copy_usage(const Dispatch& dispatch, const VkSwapchainCreateInfoKHR& info) {
  const auto usage = static_cast<VkImageUsageFlags>(gpu::usage_of(info));
  return (usage & (kCopySource | VK_IMAGE_USAGE_TRANSIENT_ATTACHMENT_BIT)) == 0 &&
         (info.flags & VK_SWAPCHAIN_CREATE_PROTECTED_BIT_KHR) == 0 &&
         (supported_usage(dispatch, info) & kCopySource) != 0 &&
         has_format_for(dispatch, info, usage | kCopySource);
}

constexpr auto kWithCopyUsage = [](const auto& info, codec::Arena& arena) {
  return gpu::with_usage(info, kCopySource, arena);
};

}  // namespace

bool SwapchainUsage::pass_down_with_copy_usage(const DriverCall& call) {
  switch (call.command) {
    case vkCreateSwapchainKHR: return create_swapchain(call);
    case vkGetSwapchainImagesKHR: return get_images(call);
    case vkCreateImage: return create_alias(call);
    case vkCreateImageView: return create_view(call);
    case vkDestroyImage:
    case vkDestroySwapchainKHR:
    case vkDestroyDevice: forget(call); return false;
    default: return false;
  }
}

bool SwapchainUsage::has_added_to(const Dispatch* dispatch, VkSwapchainKHR swapchain) {
  const std::scoped_lock lock(mutex_);
  return std::ranges::any_of(swapchains_, [&](const PatchedSwapchain& each) {
    return each.dispatch == dispatch && each.handle == swapchain;
  });
}

bool SwapchainUsage::create_swapchain(const DriverCall& call) {
  const auto& create = call.arguments<args::vkCreateSwapchainKHR>();
  std::list<PatchedSwapchain> added;  // Allocated first, so that nothing can fail after the call.
  if_recording(*Session::current(), [&] {
    if (can_add_copy_usage(*call.dispatch, *create.pCreateInfo)) {
      added.push_back({call.dispatch, VK_NULL_HANDLE, gpu::usage_of(*create.pCreateInfo), {}});
    }
  });
  if (added.empty() ||
      !pass_down_changed(call, &args::vkCreateSwapchainKHR::pCreateInfo, kWithCopyUsage)) {
    return false;
  }
  if (create.result == VK_SUCCESS) {
    added.front().handle = *create.pSwapchain;
    const std::scoped_lock lock(mutex_);
    swapchains_.splice(swapchains_.begin(), added);
  }
  return true;
}

bool SwapchainUsage::get_images(const DriverCall& call) {
  const auto& get = call.arguments<args::vkGetSwapchainImagesKHR>();
  pass_down(call.dispatch, call.command, call.raw);
  if (get.result >= 0) {
    add_images(call.dispatch, get.swapchain,
               api::items(get.pSwapchainImages, *get.pSwapchainImageCount));
  }
  return true;
}

// An image that aliases a swapchain's must be created with the same usage.
bool SwapchainUsage::create_alias(const DriverCall& call) {
  const auto& create = call.arguments<args::vkCreateImage>();
  const auto* alias = api::find_in_chain<VkImageSwapchainCreateInfoKHR>(create.pCreateInfo);
  if (alias == nullptr || !has_added_to(call.dispatch, alias->swapchain) ||
      !pass_down_changed(call, &args::vkCreateImage::pCreateInfo, kWithCopyUsage)) {
    return false;
  }
  if (create.result == VK_SUCCESS) {
    add_images(call.dispatch, alias->swapchain, {create.pImage, 1});
  }
  return true;
}

bool SwapchainUsage::create_view(const DriverCall& call) {
  return pass_down_changed(
      call, &args::vkCreateImageView::pCreateInfo,
      [&](const VkImageViewCreateInfo& info, codec::Arena& arena) {
        const std::scoped_lock lock(mutex_);
        const auto owner = std::ranges::find_if(swapchains_, [&](const PatchedSwapchain& each) {
          return each.dispatch == call.dispatch && each.images.contains(info.image);
        });
        return owner != swapchains_.end()
                   ? gpu::with_inherited_usage(call.device(), info, owner->requested_usage, arena)
                   : nullptr;
      });
}

void SwapchainUsage::add_images(const Dispatch* dispatch, VkSwapchainKHR swapchain,
                                std::span<const VkImage> images) try {
  const std::scoped_lock lock(mutex_);
  for (PatchedSwapchain& each : swapchains_) {
    if (each.dispatch == dispatch && each.handle == swapchain) {
      each.images.insert(images.begin(), images.end());
    }
  }
} catch (const std::bad_alloc&) {
  print_message("out of memory: views of a swapchain's images keep the usage for screenshots");
}

void SwapchainUsage::forget(const DriverCall& call) {
  const std::scoped_lock lock(mutex_);
  if (call.command == vkDestroyImage) {
    for (PatchedSwapchain& each : swapchains_) {
      if (each.dispatch == call.dispatch) {
        each.images.erase(call.arguments<args::vkDestroyImage>().image);
      }
    }
    return;
  }
  swapchains_.remove_if([&](const PatchedSwapchain& each) {
    return each.dispatch == call.dispatch &&
           (call.command == vkDestroyDevice ||
            each.handle == call.arguments<args::vkDestroySwapchainKHR>().swapchain);
  });
}

}  // namespace vkreel::layer
