#include "samples/support/canvas.h"

#include <algorithm>

namespace sample {
namespace {

constexpr uint32_t kVertexShader[] = {
#include "shaders/sprite.vert.inc"
};
constexpr uint32_t kFragmentShader[] = {
#include "shaders/sprite.frag.inc"
};

}  // namespace

Canvas::Canvas(const Gpu& gpu, VkExtent2D size) : gpu_(gpu), size_(size) {
  create_swapchain();
  create_render_pass();
  create_framebuffers();
  create_pipeline();
  for (char letter = 'A'; Frame & frame : frames_) {
    frame = {gpu.allocate_commands(), gpu.create_fence(true), gpu.create_semaphore()};
    gpu.name(VK_OBJECT_TYPE_COMMAND_BUFFER, frame.commands, std::string("frame ") + letter);
    gpu.name(VK_OBJECT_TYPE_FENCE, frame.done, std::string("frame ") + letter++ + " done");
  }
}

Canvas::~Canvas() {
  vkDeviceWaitIdle(gpu_.device);
  for (const Frame& frame : frames_) {
    vkDestroyFence(gpu_.device, frame.done, nullptr);
    vkDestroySemaphore(gpu_.device, frame.acquired, nullptr);
  }
  for (const SwapchainImage& target : images_) {
    vkDestroySemaphore(gpu_.device, target.drawn, nullptr);
    vkDestroyFramebuffer(gpu_.device, target.framebuffer, nullptr);
    vkDestroyImageView(gpu_.device, target.view, nullptr);
  }
  vkDestroyPipeline(gpu_.device, pipeline_, nullptr);
  vkDestroyPipelineLayout(gpu_.device, layout_, nullptr);
  vkDestroyRenderPass(gpu_.device, render_pass_, nullptr);
  vkDestroySwapchainKHR(gpu_.device, swapchain_, nullptr);
}

void Canvas::create_swapchain() {
  VkSurfaceCapabilitiesKHR capabilities;
  check(
      vkGetPhysicalDeviceSurfaceCapabilitiesKHR(gpu_.physical_device, gpu_.surface, &capabilities),
      "the surface query");
  std::array<VkSurfaceFormatKHR, 64> formats{};
  uint32_t format_count = formats.size();
  check(vkGetPhysicalDeviceSurfaceFormatsKHR(gpu_.physical_device, gpu_.surface, &format_count,
                                             formats.data()),
        "the format query");
  const auto* plain =
      std::ranges::find(formats, VK_FORMAT_B8G8R8A8_UNORM, &VkSurfaceFormatKHR::format);
  const VkSurfaceFormatKHR format = plain != formats.end() ? *plain : formats[0];
  format_ = format.format;
  if (capabilities.currentExtent.width != UINT32_MAX) {
    size_ = capabilities.currentExtent;
  }
  const VkSwapchainCreateInfoKHR info{
      .sType = VK_STRUCTURE_TYPE_SWAPCHAIN_CREATE_INFO_KHR,
      .surface = gpu_.surface,
      .minImageCount = std::max(capabilities.minImageCount, kFramesInFlight),
      .imageFormat = format_,
      .imageColorSpace = format.colorSpace,
      .imageExtent = size_,
      .imageArrayLayers = 1,
      .imageUsage = VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT,
      .preTransform = capabilities.currentTransform,
      .compositeAlpha = VK_COMPOSITE_ALPHA_OPAQUE_BIT_KHR,
      .presentMode = VK_PRESENT_MODE_FIFO_KHR};
  check(vkCreateSwapchainKHR(gpu_.device, &info, nullptr, &swapchain_), "vkCreateSwapchainKHR");
}

void Canvas::create_render_pass() {
  const VkAttachmentDescription attachment{.format = format_,
                                           .samples = VK_SAMPLE_COUNT_1_BIT,
                                           .loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR,
                                           .stencilLoadOp = VK_ATTACHMENT_LOAD_OP_DONT_CARE,
                                           .finalLayout = VK_IMAGE_LAYOUT_PRESENT_SRC_KHR};
  const VkAttachmentReference color{0, VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL};
  const VkSubpassDescription subpass{.colorAttachmentCount = 1, .pColorAttachments = &color};
  const VkSubpassDependency after_acquire{
      .srcSubpass = VK_SUBPASS_EXTERNAL,
      .srcStageMask = VK_PIPELINE_STAGE_COLOR_ATTACHMENT_OUTPUT_BIT,
      .dstStageMask = VK_PIPELINE_STAGE_COLOR_ATTACHMENT_OUTPUT_BIT,
      .dstAccessMask = VK_ACCESS_COLOR_ATTACHMENT_WRITE_BIT};
  const VkRenderPassCreateInfo info{.sType = VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO,
                                    .attachmentCount = 1,
                                    .pAttachments = &attachment,
                                    .subpassCount = 1,
                                    .pSubpasses = &subpass,
                                    .dependencyCount = 1,
                                    .pDependencies = &after_acquire};
  check(vkCreateRenderPass(gpu_.device, &info, nullptr, &render_pass_), "vkCreateRenderPass");
}

void Canvas::create_framebuffers() {
  uint32_t count = 0;
  vkGetSwapchainImagesKHR(gpu_.device, swapchain_, &count, nullptr);
  std::vector<VkImage> images(count);
  check(vkGetSwapchainImagesKHR(gpu_.device, swapchain_, &count, images.data()),
        "vkGetSwapchainImagesKHR");
  for (VkImage image : images) {
    SwapchainImage& target = images_.emplace_back(SwapchainImage{.drawn = gpu_.create_semaphore()});
    const VkImageViewCreateInfo view{.sType = VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO,
                                     .image = image,
                                     .viewType = VK_IMAGE_VIEW_TYPE_2D,
                                     .format = format_,
                                     .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}};
    check(vkCreateImageView(gpu_.device, &view, nullptr, &target.view), "vkCreateImageView");
    const VkFramebufferCreateInfo framebuffer{.sType = VK_STRUCTURE_TYPE_FRAMEBUFFER_CREATE_INFO,
                                              .renderPass = render_pass_,
                                              .attachmentCount = 1,
                                              .pAttachments = &target.view,
                                              .width = size_.width,
                                              .height = size_.height,
                                              .layers = 1};
    check(vkCreateFramebuffer(gpu_.device, &framebuffer, nullptr, &target.framebuffer),
          "vkCreateFramebuffer");
  }
}

VkPipeline create_strip_pipeline(const Gpu& gpu, const StripPipeline& wanted) {
  const auto stage = [&](VkShaderStageFlagBits which, std::span<const uint32_t> spirv) {
    return VkPipelineShaderStageCreateInfo{
        .sType = VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO,
        .stage = which,
        .module = gpu.create_shader(spirv),
        .pName = "main"};
  };
  const std::array stages{stage(VK_SHADER_STAGE_VERTEX_BIT, wanted.vertex_shader),
                          stage(VK_SHADER_STAGE_FRAGMENT_BIT, wanted.fragment_shader)};
  const VkPipelineVertexInputStateCreateInfo input{
      .sType = VK_STRUCTURE_TYPE_PIPELINE_VERTEX_INPUT_STATE_CREATE_INFO,
      .vertexBindingDescriptionCount = 1,
      .pVertexBindingDescriptions = &wanted.binding,
      .vertexAttributeDescriptionCount = static_cast<uint32_t>(wanted.attributes.size()),
      .pVertexAttributeDescriptions = wanted.attributes.data()};
  const VkPipelineInputAssemblyStateCreateInfo assembly{
      .sType = VK_STRUCTURE_TYPE_PIPELINE_INPUT_ASSEMBLY_STATE_CREATE_INFO,
      .topology = VK_PRIMITIVE_TOPOLOGY_TRIANGLE_STRIP};
  const auto [width, height] = wanted.size;
  const VkViewport viewport{0, 0, static_cast<float>(width), static_cast<float>(height), 0, 1};
  const VkRect2D scissor{{}, wanted.size};
  const VkPipelineViewportStateCreateInfo viewports{
      VK_STRUCTURE_TYPE_PIPELINE_VIEWPORT_STATE_CREATE_INFO, nullptr, 0, 1, &viewport, 1, &scissor};
  const VkPipelineRasterizationStateCreateInfo rasterization{
      .sType = VK_STRUCTURE_TYPE_PIPELINE_RASTERIZATION_STATE_CREATE_INFO, .lineWidth = 1};
  const VkPipelineMultisampleStateCreateInfo samples{
      .sType = VK_STRUCTURE_TYPE_PIPELINE_MULTISAMPLE_STATE_CREATE_INFO,
      .rasterizationSamples = VK_SAMPLE_COUNT_1_BIT};
  const VkPipelineColorBlendStateCreateInfo blend{
      .sType = VK_STRUCTURE_TYPE_PIPELINE_COLOR_BLEND_STATE_CREATE_INFO,
      .attachmentCount = 1,
      .pAttachments = &wanted.blend};
  const VkGraphicsPipelineCreateInfo info{.sType = VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO,
                                          .stageCount = stages.size(),
                                          .pStages = stages.data(),
                                          .pVertexInputState = &input,
                                          .pInputAssemblyState = &assembly,
                                          .pViewportState = &viewports,
                                          .pRasterizationState = &rasterization,
                                          .pMultisampleState = &samples,
                                          .pColorBlendState = &blend,
                                          .layout = wanted.layout,
                                          .renderPass = wanted.render_pass};
  VkPipeline pipeline = VK_NULL_HANDLE;
  check(vkCreateGraphicsPipelines(gpu.device, VK_NULL_HANDLE, 1, &info, nullptr, &pipeline),
        "vkCreateGraphicsPipelines");
  for (const VkPipelineShaderStageCreateInfo& each : stages) {
    vkDestroyShaderModule(gpu.device, each.module, nullptr);
  }
  return pipeline;
}

void Canvas::create_pipeline() {
  const VkPipelineLayoutCreateInfo layout{.sType = VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO};
  check(vkCreatePipelineLayout(gpu_.device, &layout, nullptr, &layout_), "vkCreatePipelineLayout");
  const VkPipelineColorBlendAttachmentState over{
      .blendEnable = VK_TRUE,
      .srcColorBlendFactor = VK_BLEND_FACTOR_SRC_ALPHA,
      .dstColorBlendFactor = VK_BLEND_FACTOR_ONE_MINUS_SRC_ALPHA,
      .colorWriteMask =
          VK_COLOR_COMPONENT_R_BIT | VK_COLOR_COMPONENT_G_BIT | VK_COLOR_COMPONENT_B_BIT};
  const VkVertexInputBindingDescription binding{0, sizeof(Sprite), VK_VERTEX_INPUT_RATE_INSTANCE};
  const std::array<VkVertexInputAttributeDescription, 2> attributes{
      {{0, 0, VK_FORMAT_R32G32B32A32_SFLOAT, offsetof(Sprite, x)},
       {1, 0, VK_FORMAT_R32G32B32A32_SFLOAT, offsetof(Sprite, red)}}};
  pipeline_ = create_strip_pipeline(gpu_, {kVertexShader, kFragmentShader, binding, attributes,
                                           over, size_, layout_, render_pass_});
}

uint32_t Canvas::begin_frame() {
  const Frame& frame = frames_[current_];
  gpu_.wait(frame.done);
  check(vkResetFences(gpu_.device, 1, &frame.done), "vkResetFences");
  check(vkAcquireNextImageKHR(gpu_.device, swapchain_, UINT64_MAX, frame.acquired, VK_NULL_HANDLE,
                              &image_),
        "vkAcquireNextImageKHR");
  begin(frame.commands);
  const VkClearValue night{.color = {.float32 = {0.06F, 0.07F, 0.12F, 1}}};
  const VkRenderPassBeginInfo pass{VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO,
                                   nullptr,
                                   render_pass_,
                                   images_[image_].framebuffer,
                                   {{}, size_},
                                   1,
                                   &night};
  vkCmdBeginRenderPass(frame.commands, &pass, VK_SUBPASS_CONTENTS_INLINE);
  vkCmdBindPipeline(frame.commands, VK_PIPELINE_BIND_POINT_GRAPHICS, pipeline_);
  return current_;
}

void Canvas::draw(VkBuffer sprites, uint32_t first, uint32_t count) const {
  const VkDeviceSize offset = first * sizeof(Sprite);
  vkCmdBindVertexBuffers(frames_[current_].commands, 0, 1, &sprites, &offset);
  vkCmdDraw(frames_[current_].commands, 4, count, 0, 0);
}

void Canvas::end_frame() {
  const Frame& frame = frames_[current_];
  vkCmdEndRenderPass(frame.commands);
  check(vkEndCommandBuffer(frame.commands), "vkEndCommandBuffer");
  const VkPipelineStageFlags stage = VK_PIPELINE_STAGE_COLOR_ATTACHMENT_OUTPUT_BIT;
  const VkSemaphore* drawn = &images_[image_].drawn;
  const VkSubmitInfo submit{VK_STRUCTURE_TYPE_SUBMIT_INFO,
                            nullptr,
                            1,
                            &frame.acquired,
                            &stage,
                            1,
                            &frame.commands,
                            1,
                            drawn};
  check(vkQueueSubmit(gpu_.queue, 1, &submit, frame.done), "vkQueueSubmit");
  const VkPresentInfoKHR present{
      VK_STRUCTURE_TYPE_PRESENT_INFO_KHR, nullptr, 1, drawn, 1, &swapchain_, &image_};
  check(vkQueuePresentKHR(gpu_.queue, &present), "vkQueuePresentKHR");
  current_ = (current_ + 1) % kFramesInFlight;
}

void Canvas::wait_for_all_frames() const {
  for (const Frame& frame : frames_) {
    gpu_.wait(frame.done);
  }
}

}  // namespace sample
