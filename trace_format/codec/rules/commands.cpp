// Which parts of command buffer, render pass and build arguments Vulkan reads.
#include "generated/codec_rules.h"
#include "trace_format/api/access.h"

namespace vkreel::codec::rules {
namespace {

template <typename Draw>
Elements without_gaps(const Site& site, const Draw* draws, uint32_t count, uint32_t stride) {
  const auto packed = site.scratch.allocate<Draw>(count);
  for (size_t i = 0; i < count; ++i) {
    packed[i] = api::load<Draw>(reinterpret_cast<const std::byte*>(draws) + i * stride);
  }
  return {packed.data(), count};
}

template <typename Build, typename Rows>
Elements row_of(const Site& site, const Build& build, Rows rows) {
  return {rows[site.row], build.pInfos != nullptr ? build.pInfos[site.row].geometryCount : 0};
}

}  // namespace

bool begins_secondary(const Site& site) {
  const auto* begin = site.within<api::args::vkBeginCommandBuffer>();
  return begin == nullptr || site.program.is_secondary(begin->commandBuffer);
}

bool continues_render_pass(const Site& site) {
  const auto* begin = site.within<VkCommandBufferBeginInfo>();
  return begin == nullptr || (begin->flags & VK_COMMAND_BUFFER_USAGE_RENDER_PASS_CONTINUE_BIT) != 0;
}

Elements viewport_depths(const Site& site) {
  const auto& info = site.owner<VkCommandBufferInheritanceViewportScissorInfoNV>();
  return {info.pViewportDepths, info.viewportScissor2D != VK_FALSE ? info.viewportDepthCount : 0};
}

bool has_framebuffer_images(const Site& site) {
  return (site.owner<VkFramebufferCreateInfo>().flags & VK_FRAMEBUFFER_CREATE_IMAGELESS_BIT) == 0;
}

bool resolves_attachment(const Site& site) {
  const auto& attachment = site.owner<VkRenderingAttachmentInfo>();
  return attachment.imageView != VK_NULL_HANDLE && attachment.resolveMode != VK_RESOLVE_MODE_NONE;
}

bool builds_structure(const Site& site) {
  return site.within<api::args::vkGetAccelerationStructureBuildSizesKHR>() == nullptr &&
         site.within<api::args::vkGetMicromapBuildSizesEXT>() == nullptr;
}

bool updates_structure(const Site& site) {
  return builds_structure(site) && site.owner<VkAccelerationStructureBuildGeometryInfoKHR>().mode ==
                                       VK_BUILD_ACCELERATION_STRUCTURE_MODE_UPDATE_KHR;
}

Elements geometry_row(const Site& site) {
  if (const auto* build = site.within<api::args::vkCmdBuildAccelerationStructuresKHR>()) {
    return row_of(site, *build, build->ppBuildRangeInfos);
  }
  if (const auto* build = site.within<api::args::vkBuildAccelerationStructuresKHR>()) {
    return row_of(site, *build, build->ppBuildRangeInfos);
  }
  const auto& build = site.owner<api::args::vkCmdBuildAccelerationStructuresIndirectKHR>();
  return row_of(site, build, build.ppMaxPrimitiveCounts);
}

Elements packed_draws(const Site& site) {
  const auto& draw = site.owner<api::args::vkCmdDrawMultiEXT>();
  return without_gaps(site, draw.pVertexInfo, draw.drawCount, draw.stride);
}

Elements packed_indexed_draws(const Site& site) {
  const auto& draw = site.owner<api::args::vkCmdDrawMultiIndexedEXT>();
  return without_gaps(site, draw.pIndexInfo, draw.drawCount, draw.stride);
}

}  // namespace vkreel::codec::rules
