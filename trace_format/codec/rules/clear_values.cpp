// Which words of a clear value or a border colour Vulkan reads.
#include "trace_format/api/clear_values.h"

#include "generated/codec_rules.h"

namespace vkreel::codec::rules {
namespace {

void keep_words(UsedBytes& used, api::ClearWords words, size_t offset = 0) {
  for (unsigned rest = words; rest != 0; rest &= rest - 1) {
    used.keep(offset + std::countr_zero(rest) * sizeof(uint32_t), sizeof(uint32_t));
  }
}

}  // namespace

void render_pass_clear_values(const FieldContext& site, UsedBytes& used) {
  size_t offset = 0;
  for (const api::ClearWords words :
       site.program.words_on_load(site.owner<VkRenderPassBeginInfo>().renderPass)) {
    keep_words(used, words, offset);
    offset += sizeof(VkClearValue);
  }
}

void rendering_clear_value(const FieldContext& site, UsedBytes& used) {
  const auto& attachment = site.owner<VkRenderingAttachmentInfo>();
  if (const auto* rendering = site.within<VkRenderingInfo>()) {
    keep_words(used, api::words_on_load(attachment, *rendering,
                                        site.program.view_format(attachment.imageView)));
  }
}

void attachment_clear_value(const FieldContext& site, UsedBytes& used) {
  const auto& clear = site.owner<VkClearAttachment>();
  const auto* call = site.within<api::args::vkCmdClearAttachments>();
  const VkFormat format =
      call != nullptr && clears_color(site)
          ? site.program.color_format(call->commandBuffer, clear.colorAttachment)
          : VK_FORMAT_UNDEFINED;
  keep_words(used, api::cleared_words(clear, format));
}

bool clears_color(const FieldContext& site) {
  return api::depth_stencil_words(site.owner<VkClearAttachment>().aspectMask) == 0;
}

void image_clear_color(const FieldContext& site, UsedBytes& used) {
  const auto& clear = site.owner<api::args::vkCmdClearColorImage>();
  keep_words(used, api::color_words(site.program.image_format(clear.image)));
}

void image_clear_depth_stencil(const FieldContext& site, UsedBytes& used) {
  const auto& clear = site.owner<api::args::vkCmdClearDepthStencilImage>();
  for (const VkImageSubresourceRange& range : api::items(clear.pRanges, clear.rangeCount)) {
    keep_words(used, api::depth_stencil_words(range.aspectMask));
  }
}

void custom_border_color(const FieldContext& site, UsedBytes& used) {
  const auto* sampler = site.within<VkSamplerCreateInfo>();
  if (sampler != nullptr && uses_border(site) &&
      (sampler->borderColor == VK_BORDER_COLOR_FLOAT_CUSTOM_EXT ||
       sampler->borderColor == VK_BORDER_COLOR_INT_CUSTOM_EXT)) {
    keep_words(used,
               api::color_words(site.owner<VkSamplerCustomBorderColorCreateInfoEXT>().format));
  }
}

}  // namespace vkreel::codec::rules
