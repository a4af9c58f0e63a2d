// What the scenarios of a modern engine share: images, plain drawing, and showing results.
#pragma once

#include "tests/scenarios/scenario.h"

namespace scenario::engine {

inline constexpr uint32_t kSide = sample::kImageSize.width;
inline constexpr VkRect2D kEverywhere{{}, sample::kImageSize};

// As a pixel of sample::kImageFormat lies in memory.
using Pixel = uint32_t;
using Pixels = std::vector<Pixel>;
inline constexpr Pixel kRed = 0xFFFF0000;
inline constexpr Pixel kGreen = 0xFF00FF00;
inline constexpr Pixel kBlue = 0xFF0000FF;

// The push constants of the shaders that draw.
struct Paint {
  VkClearColorValue colour;
  VkRect2D area;
  float depth;
};
inline constexpr VkPushConstantRange kPaintRange{
    VK_SHADER_STAGE_VERTEX_BIT | VK_SHADER_STAGE_FRAGMENT_BIT, 0, sizeof(Paint)};

std::span<const uint32_t> cover_shader();  // Covers the area.
std::span<const uint32_t> paint_shader();

// Returns options for Vulkan 1.3, with dynamic rendering, synchronization2 and timeline semaphores.
sample::Options options_with(std::vector<const char*> extensions = {}, void* features = nullptr);

class Image {
 public:
  struct Kind {
    VkImageUsageFlags usage;
    VkFormat format = sample::kImageFormat;
    VkImageAspectFlags aspects = VK_IMAGE_ASPECT_COLOR_BIT;
    VkSampleCountFlagBits samples = VK_SAMPLE_COUNT_1_BIT;
    uint32_t layers = 1;
  };

  Image(const sample::Gpu& gpu, const Kind& kind);
  Image(const Image&) = delete;
  Image& operator=(const Image&) = delete;
  ~Image();

  // The transition comes after all earlier work, and before all later work.
  void change_layout(VkCommandBuffer commands, VkImageLayout from, VkImageLayout to) const;
  void clear(Pixel colour) const;  // Leaves it in the general layout.
  // Has the device copy it to mapped memory, and gives that to `expect_result`.
  void expect(VkImageLayout layout, const Pixels& pixels) const;

  const VkImageSubresourceRange whole;
  VkImage handle = VK_NULL_HANDLE;
  VkImageView view = VK_NULL_HANDLE;  // Null if the image is only for transfers.

 private:
  const sample::Gpu& gpu_;
  VkDeviceMemory memory_ = VK_NULL_HANDLE;
};

// The fixed state of a pipeline that draws opaque triangles. Its scissor is dynamic.
struct DrawingState {
  DrawingState() = default;
  DrawingState(const DrawingState&) = delete;
  DrawingState& operator=(const DrawingState&) = delete;

  VkPipelineVertexInputStateCreateInfo vertices{
      VK_STRUCTURE_TYPE_PIPELINE_VERTEX_INPUT_STATE_CREATE_INFO};
  VkPipelineInputAssemblyStateCreateInfo assembly{
      .sType = VK_STRUCTURE_TYPE_PIPELINE_INPUT_ASSEMBLY_STATE_CREATE_INFO,
      .topology = VK_PRIMITIVE_TOPOLOGY_TRIANGLE_STRIP};
  VkViewport viewport{0, 0, kSide, kSide, 0, 1};
  VkPipelineViewportStateCreateInfo viewports{
      VK_STRUCTURE_TYPE_PIPELINE_VIEWPORT_STATE_CREATE_INFO, nullptr, 0, 1, &viewport, 1};
  VkPipelineRasterizationStateCreateInfo raster{
      .sType = VK_STRUCTURE_TYPE_PIPELINE_RASTERIZATION_STATE_CREATE_INFO, .lineWidth = 1};
  VkPipelineMultisampleStateCreateInfo samples{
      .sType = VK_STRUCTURE_TYPE_PIPELINE_MULTISAMPLE_STATE_CREATE_INFO,
      .rasterizationSamples = VK_SAMPLE_COUNT_1_BIT};
  VkPipelineDepthStencilStateCreateInfo depth{
      VK_STRUCTURE_TYPE_PIPELINE_DEPTH_STENCIL_STATE_CREATE_INFO};
  VkPipelineColorBlendAttachmentState opaque{.colorWriteMask = 0xF};
  VkPipelineColorBlendStateCreateInfo blend{
      .sType = VK_STRUCTURE_TYPE_PIPELINE_COLOR_BLEND_STATE_CREATE_INFO,
      .attachmentCount = 1,
      .pAttachments = &opaque};
  VkDynamicState scissor = VK_DYNAMIC_STATE_SCISSOR;
  VkPipelineDynamicStateCreateInfo dynamic{VK_STRUCTURE_TYPE_PIPELINE_DYNAMIC_STATE_CREATE_INFO,
                                           nullptr, 0, 1, &scissor};
  VkPipelineRenderingCreateInfo formats{VK_STRUCTURE_TYPE_PIPELINE_RENDERING_CREATE_INFO, nullptr,
                                        0, 1, &sample::kImageFormat};
};

VkPipeline create_pipeline(const sample::Gpu& gpu, const VkGraphicsPipelineCreateInfo& info);
VkPipelineShaderStageCreateInfo stage_of(VkShaderStageFlagBits stage, VkShaderModule module);
VkPipelineLayout create_paint_layout(const sample::Gpu& gpu);
VkPipeline create_painter(const sample::Gpu& gpu, VkPipelineLayout layout,
                          const DrawingState& state);

// A command buffer that is ready for draws, which go nowhere.
class OpenRendering {
 public:
  explicit OpenRendering(const sample::Gpu& gpu);
  OpenRendering(const OpenRendering&) = delete;
  OpenRendering& operator=(const OpenRendering&) = delete;
  ~OpenRendering();

  const OwnCommands own;

 private:
  const sample::Gpu& gpu_;
  VkPipelineLayout layout_;
  VkPipeline pipeline_;
};

VkClearColorValue colour_of(Pixel pixel);
VkRenderingAttachmentInfo cleared_to(Pixel colour, const Image& image);
VkRenderingInfo rendering_to(const VkRenderingAttachmentInfo& colour);
void paint(VkCommandBuffer commands, VkPipelineLayout layout, VkRect2D area, Pixel colour,
           float depth = 0);

// Fills the area on the host, to give the pixels that painting it should produce.
void fill(Pixels& pixels, VkRect2D area, Pixel colour);

// Requires the result to equal what is expected, and prints it as a line of hexadecimal bytes. The
// test looks for each such line among the results that a replay computes.
void expect_result(std::span<const uint32_t> result, const std::vector<uint32_t>& expected);

}  // namespace scenario::engine
