// Lets screenshots copy from swapchains that the program made without the usage for that.
//
// It keeps its own list of them, and does not use the object table: the program must stay valid
// even if tracking has failed.
#pragma once

#include <list>
#include <mutex>
#include <set>

#include "capture_layer/pass_down.h"

namespace vkreel::layer {

class SwapchainUsage {
 public:
  // Returns false, without passing the call down, if it needs no change.
  bool pass_down_with_copy_usage(const DriverCall& call);

  bool has_added_to(const Dispatch* dispatch, VkSwapchainKHR swapchain);

 private:
  struct PatchedSwapchain {
    const Dispatch* dispatch;
    VkSwapchainKHR handle;
    VkImageUsageFlags2KHR requested_usage;
    std::set<VkImage> images;  // With the aliases that the program creates.
  };

  bool create_swapchain(const DriverCall& call);
  bool get_images(const DriverCall& call);
  bool create_alias(const DriverCall& call);
  bool create_view(const DriverCall& call);
  void add_images(const Dispatch* dispatch, VkSwapchainKHR swapchain,
                  std::span<const VkImage> images);
  void forget(const DriverCall& call);

  std::mutex mutex_;
  std::list<PatchedSwapchain> swapchains_;
};

}  // namespace vkreel::layer
