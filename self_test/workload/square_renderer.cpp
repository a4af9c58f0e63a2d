#include "self_test/workload/square_renderer.h"

#include "samples/support/canvas.h"

namespace workload {
namespace {

using sample::check;
using vkreel::self_test::kSide;

constexpr uint32_t kVertexShader[] = {
#include "shaders/square.vert.inc"
};
constexpr uint32_t kFragmentShader[] = {
#include "shaders/square.frag.inc"
};

struct Vertex {
  float x;
  float y;
  uint32_t key;
};

constexpr uint32_t kCorners = 4;
constexpr VkRect2D kTargetArea{{}, {kSide, kSide}};
constexpr VkBufferImageCopy kAllTexels{.imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1},
                                       .imageExtent = {kSide, kSide, 1}};

float clip_space(uint32_t pixels) { return static_cast<float>(pixels) * 2 / kSide - 1; }

}  // namespace

SquareRenderer::SquareRenderer(const sample::Gpu& gpu, uint32_t memory_type)
    : gpu_(gpu),
      vertices_(gpu, memory_type, kCorners * sizeof(Vertex), VK_BUFFER_USAGE_VERTEX_BUFFER_BIT),
      texture_(gpu, VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT),
      target_(gpu, VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT | VK_IMAGE_USAGE_TRANSFER_SRC_BIT |
                       VK_IMAGE_USAGE_TRANSFER_DST_BIT) {
  create_render_pass();
  create_pipeline();
}

SquareRenderer::~SquareRenderer() {
  gpu_.destroy(pipeline_);
  vkDestroyFramebuffer(gpu_.device, framebuffer_, nullptr);
  vkDestroyRenderPass(gpu_.device, render_pass_, nullptr);
  vkDestroySampler(gpu_.device, sampler_, nullptr);
}

void SquareRenderer::create_render_pass() {
  constexpr VkImageLayout kLayout = VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL;
  const VkAttachmentDescription attachment{.format = kTexelFormat,
                                           .samples = VK_SAMPLE_COUNT_1_BIT,
                                           .loadOp = VK_ATTACHMENT_LOAD_OP_LOAD,
                                           .storeOp = VK_ATTACHMENT_STORE_OP_STORE,
                                           .initialLayout = kLayout,
                                           .finalLayout = kLayout};
  const VkAttachmentReference color{0, kLayout};
  const VkSubpassDescription subpass{.colorAttachmentCount = 1, .pColorAttachments = &color};
  const VkRenderPassCreateInfo info{
      VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO, nullptr, 0, 1, &attachment, 1, &subpass};
  check(vkCreateRenderPass(gpu_.device, &info, nullptr, &render_pass_), "vkCreateRenderPass");
  VkImageView view = target_.view();
  const VkFramebufferCreateInfo framebuffer{.sType = VK_STRUCTURE_TYPE_FRAMEBUFFER_CREATE_INFO,
                                            .renderPass = render_pass_,
                                            .attachmentCount = 1,
                                            .pAttachments = &view,
                                            .width = kSide,
                                            .height = kSide,
                                            .layers = 1};
  check(vkCreateFramebuffer(gpu_.device, &framebuffer, nullptr, &framebuffer_),
        "vkCreateFramebuffer");
}

void SquareRenderer::create_pipeline() {
  const VkDescriptorSetLayoutBinding binding{0, VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER, 1,
                                             VK_SHADER_STAGE_FRAGMENT_BIT};
  pipeline_ = gpu_.create_layouts({binding});
  gpu_.allocate_set(pipeline_, {binding});
  sampler_ =
      gpu_.bind_texture(pipeline_, texture_.view(), VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL);
  pipeline_.pipeline = sample::create_strip_pipeline(
      gpu_, {.vertex_shader = kVertexShader,
             .fragment_shader = kFragmentShader,
             .binding = {0, sizeof(Vertex), VK_VERTEX_INPUT_RATE_VERTEX},
             .attributes = {{{0, 0, VK_FORMAT_R32G32_SFLOAT, offsetof(Vertex, x)},
                             {1, 0, VK_FORMAT_R32_UINT, offsetof(Vertex, key)}}},
             .blend = {.colorWriteMask = VK_COLOR_COMPONENT_R_BIT},
             .size = kTargetArea.extent,
             .layout = pipeline_.layout,
             .render_pass = render_pass_});
}

void SquareRenderer::clear(VkCommandBuffer commands) {
  const VkClearColorValue background{.uint32 = {vkreel::self_test::kBackground}};
  target_.transition(commands, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL);
  vkCmdClearColorImage(commands, target_.handle(), VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL,
                       &background, 1, &sample::kWholeImage);
}

void SquareRenderer::draw(VkCommandBuffer commands, VkBuffer texels,
                          const vkreel::self_test::Square& square) {
  for (uint32_t corner = 0; corner < kCorners; ++corner) {
    vertices_.contents<Vertex>()[corner] = {clip_space(square.left + corner % 2 * square.side),
                                            clip_space(square.top + corner / 2 * square.side),
                                            square.key};
  }
  vertices_.flush();

  texture_.transition(commands, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL);
  vkCmdCopyBufferToImage(commands, texels, texture_.handle(), VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL,
                         1, &kAllTexels);
  texture_.transition(commands, VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL);
  target_.transition(commands, VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL);

  const VkRenderPassBeginInfo pass{VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO, nullptr, render_pass_,
                                   framebuffer_, kTargetArea};
  vkCmdBeginRenderPass(commands, &pass, VK_SUBPASS_CONTENTS_INLINE);
  vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, pipeline_.pipeline);
  vkCmdBindDescriptorSets(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, pipeline_.layout, 0, 1,
                          &pipeline_.set, 0, nullptr);
  VkBuffer vertices = vertices_.handle();
  const VkDeviceSize offset = 0;
  vkCmdBindVertexBuffers(commands, 0, 1, &vertices, &offset);
  vkCmdDraw(commands, kCorners, 1, 0, 0);
  vkCmdEndRenderPass(commands);
}

void SquareRenderer::read_back(VkCommandBuffer commands, VkBuffer into) {
  target_.transition(commands, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL);
  vkCmdCopyImageToBuffer(commands, target_.handle(), VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, into, 1,
                         &kAllTexels);
}

}  // namespace workload
