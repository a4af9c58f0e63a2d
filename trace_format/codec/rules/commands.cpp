// Which parts of command buffer, render pass, submit and build arguments Vulkan reads.
#include "generated/codec_rules.h"
#include "trace_format/api/access.h"

namespace vkreel::codec::rules {
namespace {

template <typename Draw>
Elements without_gaps(const FieldContext& site, const Draw* draws, uint32_t count, uint32_t stride,
                      size_t used = sizeof(Draw)) {
  const auto packed = site.scratch.allocate<Draw>(count);
  for (size_t i = 0; i < count; ++i) {
    std::memcpy(&packed[i], reinterpret_cast<const std::byte*>(draws) + i * stride, used);
  }
  return {packed.data(), count};
}

template <typename Build, typename Rows>
Elements row_of(const FieldContext& site, const Build& build, Rows rows) {
  return {rows[site.row], build.pInfos != nullptr ? build.pInfos[site.row].geometryCount : 0};
}

// `list` picks the semaphores that the values belong to, from a batch of either kind.
void keep_timeline_values(const FieldContext& site, UsedBytes& used, auto list) {
  const auto* submit = site.within<VkSubmitInfo>();
  const auto* sparse = site.within<VkBindSparseInfo>();
  if (submit == nullptr && sparse == nullptr) {
    return;
  }
  size_t offset = 0;
  for (VkSemaphore semaphore : submit != nullptr ? list(*submit) : list(*sparse)) {
    used.keep(offset, site.program.is_binary(semaphore) ? 0 : sizeof(uint64_t));
    offset += sizeof(uint64_t);
  }
}

}  // namespace

bool begins_secondary(const FieldContext& site) {
  const auto* begin = site.within<api::args::vkBeginCommandBuffer>();
  return begin == nullptr || site.program.is_secondary(begin->commandBuffer);
}

bool continues_render_pass(const FieldContext& site) {
  const auto* begin = site.within<VkCommandBufferBeginInfo>();
  return begin == nullptr || (begin->flags & VK_COMMAND_BUFFER_USAGE_RENDER_PASS_CONTINUE_BIT) != 0;
}

Elements viewport_depths(const FieldContext& site) {
  const auto& info = site.owner<VkCommandBufferInheritanceViewportScissorInfoNV>();
  return {info.pViewportDepths, info.viewportScissor2D != VK_FALSE ? info.viewportDepthCount : 0};
}

bool has_framebuffer_images(const FieldContext& site) {
  return (site.owner<VkFramebufferCreateInfo>().flags & VK_FRAMEBUFFER_CREATE_IMAGELESS_BIT) == 0;
}

bool resolves_attachment(const FieldContext& site) {
  const auto& attachment = site.owner<VkRenderingAttachmentInfo>();
  return attachment.imageView != VK_NULL_HANDLE && attachment.resolveMode != VK_RESOLVE_MODE_NONE;
}

// Multisampled rendering to a single-sampled attachment resolves that attachment in place.
bool resolves_depth_stencil(const FieldContext& site) {
  const auto* subpass = site.within<VkSubpassDescription2>();
  const auto* in_place =
      subpass != nullptr
          ? api::find_in_chain<VkMultisampledRenderToSingleSampledInfoEXT>(subpass->pNext)
          : nullptr;
  return site.owner<VkSubpassDescriptionDepthStencilResolve>().pDepthStencilResolveAttachment !=
             nullptr ||
         (in_place != nullptr && in_place->multisampledRenderToSingleSampledEnable != VK_FALSE);
}

bool has_no_views(const FieldContext& site) { return site.owner<VkRenderingInfo>().viewMask == 0; }

bool is_input_attachment(const FieldContext& site) {
  const auto* subpass = site.within<VkSubpassDescription2>();
  return subpass == nullptr ||
         std::ranges::any_of(api::items(subpass->pInputAttachments, subpass->inputAttachmentCount),
                             [&](const auto& input) { return &input == site.path.value; });
}

bool may_be_timeline(const FieldContext& site) {
  return !site.program.is_binary(site.owner<VkSemaphoreSubmitInfo>().semaphore);
}

void timeline_wait_values(const FieldContext& site, UsedBytes& used) {
  keep_timeline_values(site, used, [](const auto& batch) {
    return api::items(batch.pWaitSemaphores, batch.waitSemaphoreCount);
  });
}

void timeline_signal_values(const FieldContext& site, UsedBytes& used) {
  keep_timeline_values(site, used, [](const auto& batch) {
    return api::items(batch.pSignalSemaphores, batch.signalSemaphoreCount);
  });
}

// In a 32-bit program, hostAddress fills only half of the address union.
void matrix_address(const FieldContext& site, UsedBytes& used) {
  const bool on_host = site.within<api::args::vkConvertCooperativeVectorMatrixNV>() != nullptr;
  used.keep(0, on_host ? sizeof(void*) : sizeof(VkDeviceAddress));
}

bool builds_structure(const FieldContext& site) {
  return site.within<api::args::vkGetAccelerationStructureBuildSizesKHR>() == nullptr &&
         site.within<api::args::vkGetMicromapBuildSizesEXT>() == nullptr;
}

// Several kinds of geometry have an index type.
bool builds_with_indices(const FieldContext& site) {
  const auto type =
      std::ranges::find(site.path.type.fields, std::string_view("indexType"),
                        [](const api::Field& each) { return std::string_view(each.name); });
  return builds_structure(site) &&
         api::load<VkIndexType>(api::address_of(*type, site.path.value)) != VK_INDEX_TYPE_NONE_KHR;
}

bool updates_structure(const FieldContext& site) {
  return builds_structure(site) && site.owner<VkAccelerationStructureBuildGeometryInfoKHR>().mode ==
                                       VK_BUILD_ACCELERATION_STRUCTURE_MODE_UPDATE_KHR;
}

Elements geometry_row(const FieldContext& site) {
  if (const auto* build = site.within<api::args::vkCmdBuildAccelerationStructuresKHR>()) {
    return row_of(site, *build, build->ppBuildRangeInfos);
  }
  if (const auto* build = site.within<api::args::vkBuildAccelerationStructuresKHR>()) {
    return row_of(site, *build, build->ppBuildRangeInfos);
  }
  const auto& build = site.owner<api::args::vkCmdBuildAccelerationStructuresIndirectKHR>();
  return row_of(site, build, build.ppMaxPrimitiveCounts);
}

Elements packed_draws(const FieldContext& site) {
  const auto& draw = site.owner<api::args::vkCmdDrawMultiEXT>();
  return without_gaps(site, draw.pVertexInfo, draw.drawCount, draw.stride);
}

Elements packed_indexed_draws(const FieldContext& site) {
  const auto& draw = site.owner<api::args::vkCmdDrawMultiIndexedEXT>();
  return without_gaps(site, draw.pIndexInfo, draw.drawCount, draw.stride,
                      draw.pVertexOffset != nullptr
                          ? offsetof(VkMultiDrawIndexedInfoEXT, vertexOffset)
                          : sizeof *draw.pIndexInfo);
}

}  // namespace vkreel::codec::rules
