// The attachments of render passes and command buffers, whose formats and load operations decide
// what Vulkan reads of a clear value or a pipeline.
#include "capture_layer/tracking.h"

namespace vkreel::layer {
namespace {

using enum api::Command;
using Type = api::HandleType;
namespace args = api::args;

template <typename Create>
void describe_render_pass(Call& call) {
  const auto& info = *call.arguments<Create>().pCreateInfo;
  const auto attachments = api::items(info.pAttachments, info.attachmentCount);
  const auto is_used = [](const auto& reference) {
    return reference.attachment != VK_ATTACHMENT_UNUSED;
  };
  RenderPass pass;
  for (const auto& attachment : attachments) {
    pass.words_on_load.push_back(api::words_on_load(attachment));
  }
  for (const auto& subpass : api::items(info.pSubpasses, info.subpassCount)) {
    const auto colors = api::items(subpass.pColorAttachments, subpass.colorAttachmentCount);
    RenderPass::Subpass& known = pass.subpasses.emplace_back();
    known.use = {std::ranges::any_of(colors, is_used),
                 std::ranges::any_of(api::items(subpass.pDepthStencilAttachment, 1), is_used)};
    for (const auto& color : colors) {
      known.color_formats.push_back(color.attachment < attachments.size()
                                        ? attachments[color.attachment].format
                                        : VK_FORMAT_UNDEFINED);
    }
  }
  call.attach_new<Type::VkRenderPass>(std::move(pass));
}

void enter_pass(CommandBuffer& buffer, VkRenderPass pass, uint32_t subpass = 0) {
  buffer.render_pass = pass;
  buffer.subpass = subpass;
  buffer.color_formats.clear();
}

template <typename Begin>
void begin_pass(const Call& call, CommandBuffer& buffer) {
  const VkRenderPassBeginInfo* info = call.arguments<Begin>().pRenderPassBegin;
  enter_pass(buffer, info != nullptr ? info->renderPass : VK_NULL_HANDLE);
}

void begin_rendering(Call& call, CommandBuffer& buffer) {
  enter_pass(buffer, VK_NULL_HANDLE);
  for (const auto& info :
       api::items(call.arguments<args::vkCmdBeginRendering>().pRenderingInfo, 1)) {
    for (const auto& color : api::items(info.pColorAttachments, info.colorAttachmentCount)) {
      buffer.color_formats.push_back(call.view_format(color.imageView));
    }
  }
}

void inherit_attachments(const VkCommandBufferBeginInfo* begin, CommandBuffer& buffer) {
  enter_pass(buffer, VK_NULL_HANDLE);
  if (!buffer.secondary || begin == nullptr || begin->pInheritanceInfo == nullptr ||
      (begin->flags & VK_COMMAND_BUFFER_USAGE_RENDER_PASS_CONTINUE_BIT) == 0) {
    return;
  }
  const VkCommandBufferInheritanceInfo& info = *begin->pInheritanceInfo;
  enter_pass(buffer, info.renderPass, info.subpass);
  const auto* rendering = api::find_in_chain<VkCommandBufferInheritanceRenderingInfo>(info.pNext);
  if (info.renderPass == VK_NULL_HANDLE && rendering != nullptr &&
      api::find_in_chain<VkCustomResolveCreateInfoEXT>(info.pNext) == nullptr) {
    const auto formats =
        api::items(rendering->pColorAttachmentFormats, rendering->colorAttachmentCount);
    buffer.color_formats.assign(formats.begin(), formats.end());
  }
}

}  // namespace

void track_render_pass(Call& call) {
  call.info.canonical == vkCreateRenderPass ? describe_render_pass<args::vkCreateRenderPass>(call)
                                            : describe_render_pass<args::vkCreateRenderPass2>(call);
}

void track_attachments(Call& call, CommandBuffer& buffer) {
  switch (call.info.canonical) {
    case vkBeginCommandBuffer:
      inherit_attachments(call.arguments<args::vkBeginCommandBuffer>().pBeginInfo, buffer);
      break;
    case vkCmdBeginRenderPass: begin_pass<args::vkCmdBeginRenderPass>(call, buffer); break;
    case vkCmdBeginRenderPass2: begin_pass<args::vkCmdBeginRenderPass2>(call, buffer); break;
    case vkCmdNextSubpass:
    case vkCmdNextSubpass2: ++buffer.subpass; break;
    case vkCmdBeginRendering: begin_rendering(call, buffer); break;
    // From here on, draws go to the resolve attachments, which may have other formats.
    case vkCmdBeginCustomResolveEXT: enter_pass(buffer, VK_NULL_HANDLE); break;
    default: break;
  }
}

}  // namespace vkreel::layer
