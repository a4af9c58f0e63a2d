// The graphics work: textured squares, drawn into an image that keeps the earlier ones.
#pragma once

#include "self_test/inputs.h"
#include "self_test/workload/memory.h"

namespace workload {

class SquareRenderer {
 public:
  // The vertex buffer is in that memory type.
  SquareRenderer(const sample::Gpu& gpu, uint32_t memory_type);
  SquareRenderer(const SquareRenderer&) = delete;
  SquareRenderer& operator=(const SquareRenderer&) = delete;
  ~SquareRenderer();

  void clear(VkCommandBuffer commands);

  // At most once for each submit, as the host writes the vertices while it records.
  void draw(VkCommandBuffer commands, VkBuffer texels, const vkreel::self_test::Square& square);

  void read_back(VkCommandBuffer commands, VkBuffer into);

 private:
  void create_render_pass();
  void create_pipeline();

  const sample::Gpu& gpu_;
  HostBuffer vertices_;
  DeviceImage texture_;
  DeviceImage target_;
  VkSampler sampler_ = VK_NULL_HANDLE;
  VkRenderPass render_pass_ = VK_NULL_HANDLE;
  VkFramebuffer framebuffer_ = VK_NULL_HANDLE;
  sample::Kernel pipeline_;
};

}  // namespace workload
