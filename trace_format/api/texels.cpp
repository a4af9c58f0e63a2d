#include "trace_format/api/texels.h"

namespace vkreel::api {
namespace {

uint64_t blocks(uint64_t texels, uint64_t block) { return (texels + block - 1) / block; }

const FormatInfo* format_of_aspect(const FormatInfo& info, VkImageAspectFlags aspect) {
  switch (aspect) {
    case VK_IMAGE_ASPECT_PLANE_0_BIT: return find_format(info.planes[0]);
    case VK_IMAGE_ASPECT_PLANE_1_BIT: return find_format(info.planes[1]);
    case VK_IMAGE_ASPECT_PLANE_2_BIT: return find_format(info.planes[2]);
    case VK_IMAGE_ASPECT_STENCIL_BIT: return find_format(VK_FORMAT_S8_UINT);
    case VK_IMAGE_ASPECT_DEPTH_BIT:
      return find_format(info.depth_bits == 16 ? VK_FORMAT_D16_UNORM : VK_FORMAT_D32_SFLOAT);
    default: return &info;
  }
}

}  // namespace

TexelRows rows_of(const TexelRegion& region) {
  const FormatInfo* whole = find_format(region.format);
  const FormatInfo* info = whole != nullptr ? format_of_aspect(*whole, region.aspect) : nullptr;
  if (info == nullptr) {
    return {};
  }
  const uint32_t row_length = region.row_length != 0 ? region.row_length : region.extent.width;
  const uint32_t height = region.image_height != 0 ? region.image_height : region.extent.height;
  const uint64_t row_pitch = blocks(row_length, info->block_width) * info->block_bytes;
  return {.bytes = blocks(region.extent.width, info->block_width) * info->block_bytes,
          .count = blocks(region.extent.height, info->block_height),
          .slices = blocks(region.extent.depth, info->block_depth) * region.layers,
          .row_pitch = row_pitch,
          .slice_pitch = blocks(height, info->block_height) * row_pitch};
}

}  // namespace vkreel::api
