// Which of the four words of a VkClearValue Vulkan reads.
#pragma once

#include "trace_format/api/access.h"

namespace vkreel::api {

using ClearWords = uint8_t;  // A bit for each word.
inline constexpr ClearWords kAllClearWords = 0xF;
inline constexpr ClearWords kDepthWord = 1;
inline constexpr ClearWords kStencilWord = 2;

inline bool is_depth_or_stencil(const FormatInfo& info) {
  return info.depth_bits != 0 || info.has_stencil;
}

// All four words, unless the format is a known colour format.
inline ClearWords color_words(VkFormat format) {
  const FormatInfo* info = find_format(format);
  return info != nullptr && !is_depth_or_stencil(*info) ? info->clear_words : kAllClearWords;
}

inline ClearWords depth_stencil_words(VkImageAspectFlags aspects) {
  return ((aspects & VK_IMAGE_ASPECT_DEPTH_BIT) != 0 ? kDepthWord : 0) |
         ((aspects & VK_IMAGE_ASPECT_STENCIL_BIT) != 0 ? kStencilWord : 0);
}

// For a VkAttachmentDescription or a VkAttachmentDescription2.
template <typename Description>
ClearWords words_on_load(const Description& attachment) {
  const FormatInfo* info = find_format(attachment.format);
  const bool clears = attachment.loadOp == VK_ATTACHMENT_LOAD_OP_CLEAR;
  if (info == nullptr || !is_depth_or_stencil(*info)) {
    return clears ? color_words(attachment.format) : 0;
  }
  const bool clears_stencil = attachment.stencilLoadOp == VK_ATTACHMENT_LOAD_OP_CLEAR;
  return info->clear_words & ((clears ? kDepthWord : 0) | (clears_stencil ? kStencilWord : 0));
}

// One struct may be both the depth and the stencil attachment.
inline ClearWords words_on_load(const VkRenderingAttachmentInfo& attachment,
                                const VkRenderingInfo& rendering, VkFormat format) {
  if (attachment.imageView == VK_NULL_HANDLE || attachment.loadOp != VK_ATTACHMENT_LOAD_OP_CLEAR) {
    return 0;
  }
  const ClearWords words = (&attachment == rendering.pDepthAttachment ? kDepthWord : 0) |
                           (&attachment == rendering.pStencilAttachment ? kStencilWord : 0);
  return words != 0 ? words : color_words(format);
}

inline ClearWords cleared_words(const VkClearAttachment& clear, VkFormat color_format) {
  const ClearWords words = depth_stencil_words(clear.aspectMask);
  return words != 0 ? words : color_words(color_format);
}

}  // namespace vkreel::api
