// Lets screenshots copy from swapchains that the program made without the usage for that.
//
// It keeps its own list of them, as the layer's table of objects ends with the recording, after
// which the program must still be valid.
#pragma once

#include <list>
#include <mutex>
#include <set>

#include "capture_layer/changed_call.h"

namespace vkreel::layer {

class SwapchainUsage {
 public:
  // Returns false, without passing the call down, if it needs no change.
  bool pass_down_with_copy_usage(const DriverCall& call);

  bool has_added_to(const Dispatch* scope, VkSwapchainKHR swapchain);

 private:
  struct PatchedSwapchain {
    const Dispatch* dispatch;
    VkSwapchainKHR handle;
    VkImageUsageFlags2KHR requested_usage;  // As the program gave it.
    std::set<VkImage> images;               // With those that the program creates as their aliases.
  };

  bool create_swapchain(const DriverCall& call);
  bool get_images(const DriverCall& call);
  bool create_alias(const DriverCall& call);
  bool create_view(const DriverCall& call);
  void add_images(const Dispatch* scope, VkSwapchainKHR swapchain, std::span<const VkImage> images);
  void forget(const DriverCall& call);

  std::mutex mutex_;
  std::list<PatchedSwapchain> swapchains_;
};

}  // namespace vkreel::layer
