#include <array>

#include "tests/scenarios/engine/drawing.h"

namespace scenario::engine {
namespace {

constexpr VkSampleCountFlagBits kSamples = VK_SAMPLE_COUNT_4_BIT;

VkFormat smallest_depth_stencil(const sample::Gpu& gpu) {
  VkFormatProperties has;
  vkGetPhysicalDeviceFormatProperties(gpu.physical_device, VK_FORMAT_D24_UNORM_S8_UINT, &has);
  return (has.optimalTilingFeatures & VK_FORMAT_FEATURE_DEPTH_STENCIL_ATTACHMENT_BIT) != 0
             ? VK_FORMAT_D24_UNORM_S8_UINT
             : VK_FORMAT_D32_SFLOAT_S8_UINT;
}

VkPipeline create_depth_tester(const sample::Gpu& gpu, VkPipelineLayout layout, VkFormat depth) {
  DrawingState state;
  state.formats.depthAttachmentFormat = depth;
  state.samples.rasterizationSamples = kSamples;
  state.depth.depthTestEnable = state.depth.depthWriteEnable = VK_TRUE;
  state.depth.depthCompareOp = VK_COMPARE_OP_LESS;
  return create_painter(gpu, layout, state);
}

VkCommandBuffer begin_within_rendering(const sample::Gpu& gpu, VkRenderingFlags flags,
                                       VkFormat depth) {
  const VkCommandBufferInheritanceRenderingInfo formats{
      .sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_RENDERING_INFO,
      .flags = flags,
      .colorAttachmentCount = 1,
      .pColorAttachmentFormats = &sample::kImageFormat,
      .depthAttachmentFormat = depth,
      .rasterizationSamples = kSamples};
  const VkCommandBufferInheritanceInfo inherited{VK_STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_INFO,
                                                 &formats};
  const VkCommandBufferBeginInfo info{VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO, nullptr,
                                      VK_COMMAND_BUFFER_USAGE_RENDER_PASS_CONTINUE_BIT, &inherited};
  VkCommandBuffer commands = gpu.allocate_commands(VK_COMMAND_BUFFER_LEVEL_SECONDARY);
  sample::check(vkBeginCommandBuffer(commands, &info), "vkBeginCommandBuffer");
  return commands;
}

}  // namespace

// One multisampled pass in two command buffers. The second resumes it with a secondary, whose
// rectangle lies behind the first's, and resolves it.
SCENARIO(engine_dynamic_rendering) {
  const sample::Gpu gpu(options_with());
  const VkFormat depth_format = smallest_depth_stencil(gpu);
  const Image colour(gpu, {.usage = VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT, .samples = kSamples});
  const Image depth(gpu, {VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT, depth_format,
                          VK_IMAGE_ASPECT_DEPTH_BIT | VK_IMAGE_ASPECT_STENCIL_BIT, kSamples});
  const Image resolved(gpu,
                       {VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT | VK_IMAGE_USAGE_TRANSFER_SRC_BIT});
  VkPipelineLayout layout = create_paint_layout(gpu);
  VkPipeline pipeline = create_depth_tester(gpu, layout, depth_format);

  VkRenderingAttachmentInfo colour_use = cleared_to(kBlue, colour);
  colour_use.resolveMode = VK_RESOLVE_MODE_AVERAGE_BIT;
  colour_use.resolveImageView = resolved.view;
  colour_use.resolveImageLayout = VK_IMAGE_LAYOUT_ATTACHMENT_OPTIMAL;
  VkRenderingAttachmentInfo depth_use = cleared_to(0, depth);
  depth_use.clearValue.depthStencil = {1, 0};
  VkRenderingInfo rendering = rendering_to(colour_use);
  rendering.pDepthAttachment = &depth_use;
  constexpr VkRect2D kNear{{2, 2}, {8, 8}};
  constexpr VkRect2D kFar{{6, 4}, {9, 11}};

  // No barrier may come between suspending and resuming, so this command buffer ends without one.
  VkCommandBuffer first = gpu.allocate_commands();
  sample::begin(first);
  for (const Image* image : {&colour, &depth, &resolved}) {
    image->change_layout(first, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_ATTACHMENT_OPTIMAL);
  }
  rendering.flags = VK_RENDERING_SUSPENDING_BIT;
  vkCmdBeginRendering(first, &rendering);
  vkCmdBindPipeline(first, VK_PIPELINE_BIND_POINT_GRAPHICS, pipeline);
  paint(first, layout, kNear, kRed, 0.25F);
  vkCmdEndRendering(first);
  sample::check(vkEndCommandBuffer(first), "vkEndCommandBuffer");

  VkCommandBuffer secondary = begin_within_rendering(gpu, VK_RENDERING_RESUMING_BIT, depth_format);
  vkCmdBindPipeline(secondary, VK_PIPELINE_BIND_POINT_GRAPHICS, pipeline);
  paint(secondary, layout, kFar, kGreen, 0.5F);
  sample::check(vkEndCommandBuffer(secondary), "vkEndCommandBuffer");
  rendering.flags = VK_RENDERING_RESUMING_BIT | VK_RENDERING_CONTENTS_SECONDARY_COMMAND_BUFFERS_BIT;
  const std::array parts{first, gpu.record([&](VkCommandBuffer commands) {
                           vkCmdBeginRendering(commands, &rendering);
                           vkCmdExecuteCommands(commands, 1, &secondary);
                           vkCmdEndRendering(commands);
                         })};
  const VkSubmitInfo both{.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
                          .commandBufferCount = 2,
                          .pCommandBuffers = parts.data()};
  sample::check(vkQueueSubmit(gpu.queue, 1, &both, VK_NULL_HANDLE), "vkQueueSubmit");

  Pixels expected(size_t{kSide} * kSide, kBlue);
  fill(expected, kFar, kGreen);
  fill(expected, kNear, kRed);
  resolved.expect(VK_IMAGE_LAYOUT_ATTACHMENT_OPTIMAL, expected);
  vkDestroyPipeline(gpu.device, pipeline, nullptr);
  vkDestroyPipelineLayout(gpu.device, layout, nullptr);
}

}  // namespace scenario::engine
