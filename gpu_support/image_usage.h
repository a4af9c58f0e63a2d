// A screenshot needs a usage that the program did not give its swapchain. These functions add a
// usage, and hide it where Vulkan requires the program's own. The layer and the replayer must do so
// alike.
#pragma once

#include "gpu_support/device.h"
#include "trace_format/codec/arena.h"

namespace vkreel::gpu {

// From the chain, if that has the wider flags.
VkImageUsageFlags2KHR usage_of(const VkSwapchainCreateInfoKHR& info);

// Each returns a copy with the usage added, or null if the chain cannot be copied.
const VkSwapchainCreateInfoKHR* with_usage(const VkSwapchainCreateInfoKHR& info,
                                           VkImageUsageFlags added, codec::Arena& arena);
const VkImageCreateInfo* with_usage(const VkImageCreateInfo& info, VkImageUsageFlags added,
                                    codec::Arena& arena);

// An imageless framebuffer accepts only views with exactly the usage that it was created for.
// Returns a copy that inherits `usage` instead of its image's, or null if there is no need for one.
const VkImageViewCreateInfo* with_inherited_usage(const Device& device,
                                                  const VkImageViewCreateInfo& info,
                                                  VkImageUsageFlags2KHR usage, codec::Arena& arena);

}  // namespace vkreel::gpu
