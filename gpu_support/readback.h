// Reads a swapchain image back, for a screenshot.
#pragma once

#include <vector>

#include "gpu_support/device.h"

namespace vkreel::gpu {

// Rows of 8-bit red, green and blue, top first.
struct RgbImage {
  uint32_t width = 0;
  uint32_t height = 0;
  std::vector<uint8_t> pixels;
};

struct PresentedImage {
  VkImage image;
  VkFormat format;
  VkExtent2D extent;
  VkImageLayout layout;
};

VkImageLayout presented_layout(VkPresentModeKHR mode);

// Whether the queues of a family can do what `read_image` needs.
bool can_copy(const VkQueueFamilyProperties& family);

// Blocks until the copy is done. The copy waits for the present's semaphores and signals them
// again, so that the present can follow as the program made it.
RgbImage read_image(const Device& device, VkQueue queue, uint32_t queue_family,
                    const PresentedImage& source, std::span<const VkSemaphore> waits);

}  // namespace vkreel::gpu
