// Draws coloured, rounded rectangles into a swapchain, with two frames in flight.
#pragma once

#include <array>

#include "samples/support/gpu.h"

namespace sample {

// In clip space, from -1 to 1.
struct Sprite {
  float x, y, half_width, half_height;
  float red, green, blue, roundness;
};

// Draws triangle strips from one vertex buffer into one colour attachment.
struct StripPipeline {
  std::span<const uint32_t> vertex_shader;
  std::span<const uint32_t> fragment_shader;
  VkVertexInputBindingDescription binding;
  std::array<VkVertexInputAttributeDescription, 2> attributes;
  VkPipelineColorBlendAttachmentState blend;
  VkExtent2D size;
  VkPipelineLayout layout;
  VkRenderPass render_pass;
};

VkPipeline create_strip_pipeline(const Gpu& gpu, const StripPipeline& wanted);

class Canvas {
 public:
  static constexpr uint32_t kFramesInFlight = 2;

  explicit Canvas(const Gpu& gpu, VkExtent2D size);
  Canvas(const Canvas&) = delete;
  Canvas& operator=(const Canvas&) = delete;
  ~Canvas();

  // Waits for the frame before last. Returns which of the frames in flight this is.
  uint32_t begin_frame();
  void draw(VkBuffer sprites, uint32_t first, uint32_t count) const;
  void end_frame();

  void wait_for_all_frames() const;

 private:
  struct Frame {
    VkCommandBuffer commands;
    VkFence done;
    VkSemaphore acquired;
  };
  struct SwapchainImage {
    VkImageView view;
    VkFramebuffer framebuffer;
    VkSemaphore drawn;
  };

  void create_swapchain();
  void create_render_pass();
  void create_framebuffers();
  void create_pipeline();

  const Gpu& gpu_;
  VkExtent2D size_;
  VkFormat format_ = VK_FORMAT_UNDEFINED;
  VkSwapchainKHR swapchain_ = VK_NULL_HANDLE;
  VkRenderPass render_pass_ = VK_NULL_HANDLE;
  VkPipelineLayout layout_ = VK_NULL_HANDLE;
  VkPipeline pipeline_ = VK_NULL_HANDLE;
  std::vector<SwapchainImage> images_;
  std::array<Frame, kFramesInFlight> frames_{};
  uint32_t current_ = 0;
  uint32_t image_ = 0;
};

}  // namespace sample
