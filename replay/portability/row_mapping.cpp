#include "replay/portability/row_mapping.h"

#include "trace_format/api/texels.h"

namespace vkreel::portability {
namespace {

api::TexelRows tight_rows(const VkImageCreateInfo& info, VkImageAspectFlags aspect,
                          uint32_t level) {
  const auto side = [&](uint32_t whole) { return std::max(whole >> std::min(level, 31U), 1U); };
  return api::rows_of({info.format,
                       aspect,
                       {side(info.extent.width), side(info.extent.height), side(info.extent.depth)},
                       1,
                       0,
                       0});
}

// A program may ask for one layer, and step to the others.
void add_layers(SubresourceLayouts& told, uint32_t layers) {
  for (const auto& [asked, layout] : SubresourceLayouts(told)) {
    for (uint32_t layer = asked.layer + 1; layer < layers; ++layer) {
      VkSubresourceLayout next = layout;
      next.offset += (layer - asked.layer) * layout.arrayPitch;
      if (!told.try_emplace({asked.aspect, asked.level, layer}, next).second) {
        break;
      }
    }
  }
}

}  // namespace

uint64_t least_size(const VkImageCreateInfo& info) {
  const api::FormatInfo* format = api::find_format(info.format);
  const bool has_planes = format != nullptr && format->planes[0] != VK_FORMAT_UNDEFINED;
  const VkImageAspectFlags aspect =
      has_planes ? VK_IMAGE_ASPECT_PLANE_0_BIT : VK_IMAGE_ASPECT_COLOR_BIT;
  return std::max<uint64_t>(tight_rows(info, aspect, 0).span_bytes() * info.arrayLayers, 1);
}

std::vector<RowMapping> map_rows(
    const VkImageCreateInfo& info, VkImageAspectFlags plane, SubresourceLayouts told,
    const std::function<VkSubresourceLayout(Subresource)>& layout_now) {
  const api::FormatInfo* format = api::find_format(info.format);
  if (told.empty() && format != nullptr && format->depth_bits == 0 &&
      format->planes[0] == VK_FORMAT_UNDEFINED) {
    const api::TexelRows tight = tight_rows(info, VK_IMAGE_ASPECT_COLOR_BIT, 0);
    told[{VK_IMAGE_ASPECT_COLOR_BIT, 0, 0}] = {0, tight.span_bytes(), tight.row_pitch,
                                               tight.span_bytes(), tight.slice_pitch};
  }
  add_layers(told, info.arrayLayers);

  std::vector<RowMapping> strips;
  for (const auto& [which, then] : told) {
    if ((plane != 0 && which.aspect != plane) || which.level >= info.mipLevels ||
        which.layer >= info.arrayLayers) {
      continue;
    }
    const VkSubresourceLayout now = layout_now(which);
    // A plane may have fewer and shorter rows than these, which its pitch and size then show.
    const api::TexelRows most = tight_rows(info, which.aspect, which.level);
    const uint64_t row_bytes = std::min({most.bytes, then.rowPitch, now.rowPitch});
    if (row_bytes == 0) {
      continue;
    }
    const auto rows_in = [](const VkSubresourceLayout& layout) {
      return (layout.size + layout.rowPitch - 1) / layout.rowPitch;
    };
    const uint64_t rows = std::min({most.count, rows_in(then), rows_in(now)});
    for (uint64_t slice = 0; slice < most.slices; ++slice) {
      strips.push_back({then.offset + slice * then.depthPitch, now.offset + slice * now.depthPitch,
                        row_bytes, rows, then.rowPitch, now.rowPitch});
    }
  }
  return strips;
}

}  // namespace vkreel::portability
