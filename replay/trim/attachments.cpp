#include "replay/trim/attachments.h"

namespace vkreel::trim {
namespace {

using AccessKind = ResourceAccess::Kind;

struct RenderPass {
  // The arrays are indexed like kAspectGroups.
  struct Attachment {
    std::array<VkAttachmentLoadOp, 2> loads;
    std::array<VkAttachmentStoreOp, 2> stores;
    std::array<VkImageLayout, 2> final_layouts;
    bool is_discarded;
    bool is_drawn = false;
    bool is_resolved = false;
  };

  std::vector<Attachment> attachments;
  uint32_t view_mask = 0;
};

template <typename Info>
void describe_pass(RenderPass& pass, const Info& info) {
  for (const auto& each : api::items(info.pAttachments, info.attachmentCount)) {
    VkImageLayout stencil = each.finalLayout;
    if constexpr (requires { each.pNext; }) {
      const auto* own = api::find_in_chain<VkAttachmentDescriptionStencilLayout>(each.pNext);
      stencil = own != nullptr ? own->stencilFinalLayout : stencil;
    }
    pass.attachments.push_back({{each.loadOp, each.stencilLoadOp},
                                {each.storeOp, each.stencilStoreOp},
                                {each.finalLayout, stencil},
                                each.initialLayout == VK_IMAGE_LAYOUT_UNDEFINED});
  }
  const auto mark = [&](const auto* references, uint32_t count, auto flag) {
    for (const auto& reference : api::items(references, count)) {
      if (reference.attachment < pass.attachments.size()) {
        pass.attachments[reference.attachment].*flag = true;
      }
    }
  };
  using Attachment = RenderPass::Attachment;
  for (const auto& subpass : api::items(info.pSubpasses, info.subpassCount)) {
    mark(subpass.pColorAttachments, subpass.colorAttachmentCount, &Attachment::is_drawn);
    mark(subpass.pDepthStencilAttachment, 1, &Attachment::is_drawn);
    mark(subpass.pInputAttachments, subpass.inputAttachmentCount, &Attachment::is_drawn);
    mark(subpass.pResolveAttachments, subpass.colorAttachmentCount, &Attachment::is_resolved);
    if constexpr (requires { subpass.viewMask; }) {
      pass.view_mask |= subpass.viewMask;
    }
  }
  if (const auto* views = api::find_in_chain<VkRenderPassMultiviewCreateInfo>(info.pNext)) {
    for (const uint32_t mask : api::items(views->pViewMasks, views->subpassCount)) {
      pass.view_mask |= mask;
    }
  }
}

// Programs do rely on contents that they load as DONT_CARE, so those count as read unless they are
// not stored either.
bool ignores_contents(VkAttachmentLoadOp load, VkAttachmentStoreOp store) {
  return load == VK_ATTACHMENT_LOAD_OP_CLEAR ||
         (load == VK_ATTACHMENT_LOAD_OP_DONT_CARE && store == VK_ATTACHMENT_STORE_OP_DONT_CARE);
}

class PassInstance {
 public:
  PassInstance(Recording& recording, VkRect2D area, uint32_t layers, uint32_t view_mask)
      : recording_(recording),
        area_(area),
        layers_(view_mask != 0 ? std::countr_one(view_mask) : layers) {
    recording.view_count = std::max(std::popcount(view_mask), 1);
  }

  void attach(const ObjectPtr& view, VkImageAspectFlags aspects, bool ignores_old) const {
    ResourceAccess access = access_to(AccessKind::Read, view);
    if (!access.object) {
      return;
    }
    access.subresources.aspectMask = aspects;
    const ImageState& image = access.object->state<ImageState>();
    const auto [offset, extent] = area_;
    if (!ignores_old) {
      recording_.add(access);
    } else if (!image.is_3d &&
               image.is_covered(access.subresources.baseMipLevel, {offset.x, offset.y, 0},
                                {extent.width, extent.height, 1})) {
      ResourceAccess whole = access;
      whole.kind = AccessKind::Overwrite;
      whole.subresources.layerCount = std::min(whole.subresources.layerCount, layers_);
      recording_.add(std::move(whole));
    }
    access.kind = AccessKind::Write;
    recording_.add(std::move(access));
  }

 private:
  Recording& recording_;
  VkRect2D area_;
  uint32_t layers_;  // That are drawn to, from the first on and without a gap.
};

}  // namespace

void describe_render_pass(Object& pass, const VkRenderPassCreateInfo& info) {
  describe_pass(pass.state<RenderPass>(), info);
}

void describe_render_pass(Object& pass, const VkRenderPassCreateInfo2& info) {
  describe_pass(pass.state<RenderPass>(), info);
}

void add_attachments(const ObjectTable& objects, const VkRenderPassBeginInfo& begin,
                     Recording& recording) {
  const ObjectPtr& pass = objects.find(begin.renderPass);
  const ObjectPtr& framebuffer = objects.find(begin.framebuffer);
  if (!pass || !framebuffer) {
    return;
  }
  auto [views, layers] = framebuffer->state<Framebuffer>();
  if (const auto* given = api::find_in_chain<VkRenderPassAttachmentBeginInfo>(begin.pNext)) {
    for (VkImageView view : api::items(given->pAttachments, given->attachmentCount)) {
      views.push_back(objects.find(view));
    }
  }
  const auto& [attachments, view_mask] = pass->state<RenderPass>();
  const PassInstance instance(recording, begin.renderArea, layers, view_mask);
  for (size_t i = 0; i < std::min(views.size(), attachments.size()); ++i) {
    const RenderPass::Attachment& each = attachments[i];
    for (size_t group = 0; group < kAspectGroups.size(); ++group) {
      ResourceAccess transition = access_to(AccessKind::Transition, views[i]);
      transition.subresources.aspectMask = kAspectGroups[group];
      transition.old_layout =
          each.is_discarded ? VK_IMAGE_LAYOUT_UNDEFINED : VK_IMAGE_LAYOUT_GENERAL;
      transition.new_layout = each.final_layouts[group];
      recording.add(std::move(transition));
      instance.attach(views[i], kAspectGroups[group],
                      each.is_drawn ? ignores_contents(each.loads[group], each.stores[group])
                                    : each.is_resolved);
    }
  }
}

void add_attachments(const ObjectTable& objects, const VkRenderingInfo& info,
                     Recording& recording) {
  const PassInstance instance(recording, info.renderArea, info.layerCount, info.viewMask);
  const auto attach_all = [&](const VkRenderingAttachmentInfo* all, uint32_t count,
                              VkImageAspectFlags aspect) {
    for (const VkRenderingAttachmentInfo& each : api::items(all, count)) {
      instance.attach(objects.find(each.imageView), aspect,
                      ignores_contents(each.loadOp, each.storeOp));
      if (each.resolveMode != VK_RESOLVE_MODE_NONE) {
        instance.attach(objects.find(each.resolveImageView), aspect, true);
      }
    }
  };
  attach_all(info.pColorAttachments, info.colorAttachmentCount, VK_IMAGE_ASPECT_COLOR_BIT);
  attach_all(info.pDepthAttachment, 1, VK_IMAGE_ASPECT_DEPTH_BIT);
  attach_all(info.pStencilAttachment, 1, VK_IMAGE_ASPECT_STENCIL_BIT);
}

}  // namespace vkreel::trim
