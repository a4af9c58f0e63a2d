#include "tests/scenarios/engine/drawing.h"

#include <algorithm>
#include <array>
#include <cstdio>

namespace scenario::engine {

std::span<const uint32_t> cover_shader() {
  static constexpr uint32_t kCode[] = {
#include "shaders/cover.vert.inc"
  };
  return kCode;
}

std::span<const uint32_t> paint_shader() {
  static constexpr uint32_t kCode[] = {
#include "shaders/paint.frag.inc"
  };
  return kCode;
}

sample::Options options_with(std::vector<const char*> extensions, void* features) {
  static VkPhysicalDeviceVulkan13Features newer{
      .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_3_FEATURES,
      .synchronization2 = VK_TRUE,
      .dynamicRendering = VK_TRUE};
  static const VkPhysicalDeviceTimelineSemaphoreFeatures timelines{
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_TIMELINE_SEMAPHORE_FEATURES, &newer, VK_TRUE};
  newer.pNext = features;
  return {.api_version = VK_API_VERSION_1_3,
          .device_extensions = std::move(extensions),
          .features = &timelines};
}

Image::Image(const sample::Gpu& gpu, const Kind& kind)
    : whole{kind.aspects, 0, 1, 0, kind.layers}, gpu_(gpu) {
  VkImageCreateInfo info = plain_image(kind.format, kind.usage);
  info.arrayLayers = kind.layers;
  info.samples = kind.samples;
  handle = create_image(gpu, info);
  memory_ = gpu.bind_memory(handle);
  if ((kind.usage & ~(VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT |
                      VK_IMAGE_USAGE_HOST_TRANSFER_BIT)) != 0) {
    view = make(gpu, vkCreateImageView,
                {.sType = VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO,
                 .image = handle,
                 .viewType = VK_IMAGE_VIEW_TYPE_2D,
                 .format = kind.format,
                 .subresourceRange = whole});
  }
}

Image::~Image() {
  vkDestroyImageView(gpu_.device, view, nullptr);
  vkDestroyImage(gpu_.device, handle, nullptr);
  vkFreeMemory(gpu_.device, memory_, nullptr);
}

void Image::change_layout(VkCommandBuffer commands, VkImageLayout from, VkImageLayout to) const {
  const VkImageMemoryBarrier2 change{
      .sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER_2,
      .srcStageMask = VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT,
      .srcAccessMask = VK_ACCESS_2_MEMORY_WRITE_BIT,
      .dstStageMask = VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT,
      .dstAccessMask = VK_ACCESS_2_MEMORY_READ_BIT | VK_ACCESS_2_MEMORY_WRITE_BIT,
      .oldLayout = from,
      .newLayout = to,
      .image = handle,
      .subresourceRange = whole};
  const VkDependencyInfo dependency{.sType = VK_STRUCTURE_TYPE_DEPENDENCY_INFO,
                                    .imageMemoryBarrierCount = 1,
                                    .pImageMemoryBarriers = &change};
  vkCmdPipelineBarrier2(commands, &dependency);
}

void Image::clear(Pixel colour) const {
  run(gpu_, [&](VkCommandBuffer commands) {
    const VkClearColorValue value = colour_of(colour);
    change_layout(commands, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_GENERAL);
    vkCmdClearColorImage(commands, handle, VK_IMAGE_LAYOUT_GENERAL, &value, 1, &whole);
    barrier(commands);
  });
}

void Image::expect(VkImageLayout layout, const Pixels& pixels) const {
  const sample::Buffer result = gpu_.create_buffer(pixels.size() * sizeof(Pixel), kEveryUsage);
  run(gpu_, [&](VkCommandBuffer commands) {
    const VkBufferImageCopy all{.imageSubresource = {whole.aspectMask, 0, 0, whole.layerCount},
                                .imageExtent = {kSide, kSide, 1}};
    change_layout(commands, layout, VK_IMAGE_LAYOUT_GENERAL);
    vkCmdCopyImageToBuffer(commands, handle, VK_IMAGE_LAYOUT_GENERAL, result.handle, 1, &all);
  });
  expect_result(result.as<uint32_t>(), pixels);
  gpu_.destroy(result);
}

VkPipeline create_pipeline(const sample::Gpu& gpu, const VkGraphicsPipelineCreateInfo& info) {
  VkPipeline pipeline = VK_NULL_HANDLE;
  sample::check(vkCreateGraphicsPipelines(gpu.device, VK_NULL_HANDLE, 1, &info, nullptr, &pipeline),
                "vkCreateGraphicsPipelines");
  return pipeline;
}

VkPipelineShaderStageCreateInfo stage_of(VkShaderStageFlagBits stage, VkShaderModule module) {
  return {VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO, nullptr, 0, stage, module, "main"};
}

VkPipelineLayout create_paint_layout(const sample::Gpu& gpu) {
  return make(
      gpu, vkCreatePipelineLayout,
      {VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO, nullptr, 0, 0, nullptr, 1, &kPaintRange});
}

VkPipeline create_painter(const sample::Gpu& gpu, VkPipelineLayout layout,
                          const DrawingState& state) {
  const std::array stages{
      stage_of(VK_SHADER_STAGE_VERTEX_BIT, gpu.create_shader(cover_shader())),
      stage_of(VK_SHADER_STAGE_FRAGMENT_BIT, gpu.create_shader(paint_shader()))};
  VkPipeline pipeline = create_pipeline(
      gpu, {VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO, &state.formats, 0, 2, stages.data(),
            &state.vertices, &state.assembly, nullptr, &state.viewports, &state.raster,
            &state.samples, &state.depth, &state.blend, &state.dynamic, layout});
  for (const VkPipelineShaderStageCreateInfo& stage : stages) {
    vkDestroyShaderModule(gpu.device, stage.module, nullptr);
  }
  return pipeline;
}

OpenRendering::OpenRendering(const sample::Gpu& gpu)
    : own(gpu), gpu_(gpu), layout_(create_paint_layout(gpu)) {
  DrawingState state;
  state.formats.colorAttachmentCount = state.blend.attachmentCount = 0;
  pipeline_ = create_painter(gpu, layout_, state);
  const VkRenderingInfo rendering{
      .sType = VK_STRUCTURE_TYPE_RENDERING_INFO, .renderArea = kEverywhere, .layerCount = 1};
  const Paint nothing{};
  sample::begin(own.commands);
  vkCmdBeginRendering(own.commands, &rendering);
  vkCmdBindPipeline(own.commands, VK_PIPELINE_BIND_POINT_GRAPHICS, pipeline_);
  vkCmdPushConstants(own.commands, layout_, kPaintRange.stageFlags, 0, sizeof nothing, &nothing);
  vkCmdSetScissor(own.commands, 0, 1, &kEverywhere);
}

OpenRendering::~OpenRendering() {
  vkCmdEndRendering(own.commands);
  vkEndCommandBuffer(own.commands);
  vkDestroyPipeline(gpu_.device, pipeline_, nullptr);
  vkDestroyPipelineLayout(gpu_.device, layout_, nullptr);
}

VkClearColorValue colour_of(Pixel pixel) {
  const auto part = [&](uint32_t shift) {
    return static_cast<float>(pixel >> shift & 0xFFU) / 255;
  };
  return {{part(16), part(8), part(0), part(24)}};
}

VkRenderingAttachmentInfo cleared_to(Pixel colour, const Image& image) {
  return {.sType = VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO,
          .imageView = image.view,
          .imageLayout = VK_IMAGE_LAYOUT_ATTACHMENT_OPTIMAL,
          .loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR,
          .clearValue = {colour_of(colour)}};
}

VkRenderingInfo rendering_to(const VkRenderingAttachmentInfo& colour) {
  return {.sType = VK_STRUCTURE_TYPE_RENDERING_INFO,
          .renderArea = kEverywhere,
          .layerCount = 1,
          .colorAttachmentCount = 1,
          .pColorAttachments = &colour};
}

void paint(VkCommandBuffer commands, VkPipelineLayout layout, VkRect2D area, Pixel colour,
           float depth) {
  const Paint constants{colour_of(colour), area, depth};
  vkCmdPushConstants(commands, layout, kPaintRange.stageFlags, 0, sizeof constants, &constants);
  vkCmdSetScissor(commands, 0, 1, &kEverywhere);
  vkCmdDraw(commands, 4, 1, 0, 0);
}

void fill(Pixels& pixels, VkRect2D area, Pixel colour) {
  for (size_t row = 0; row < area.extent.height; ++row) {
    std::fill_n(&pixels[(area.offset.y + row) * kSide + area.offset.x], area.extent.width, colour);
  }
}

void expect_result(std::span<const uint32_t> result, const std::vector<uint32_t>& expected) {
  for (const std::byte each : std::as_bytes(result)) {
    std::printf("%02x", static_cast<unsigned>(each));
  }
  std::puts("");
  verify(std::ranges::equal(result, expected), "the right result");
}

}  // namespace scenario::engine
