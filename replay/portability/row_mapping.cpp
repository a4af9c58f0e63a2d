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

// A program may query one layer's layout, and reach the others by arrayPitch.
void add_layers(SubresourceLayouts& recorded, uint32_t layers) {
  for (const auto& [asked, layout] : SubresourceLayouts(recorded)) {
    for (uint32_t layer = asked.layer + 1; layer < layers; ++layer) {
      VkSubresourceLayout next = layout;
      next.offset += (layer - asked.layer) * layout.arrayPitch;
      if (!recorded.try_emplace({asked.aspect, asked.level, layer}, next).second) {
        break;
      }
    }
  }
}

}  // namespace

bool has_planes(VkFormat format) {
  const api::FormatInfo* info = api::find_format(format);
  return info != nullptr && info->planes[0] != VK_FORMAT_UNDEFINED;
}

uint64_t least_size(const VkImageCreateInfo& info) {
  const VkImageAspectFlags aspect =
      has_planes(info.format) ? VK_IMAGE_ASPECT_PLANE_0_BIT : VK_IMAGE_ASPECT_COLOR_BIT;
  return std::max<uint64_t>(tight_rows(info, aspect, 0).span_bytes() * info.arrayLayers, 1);
}

std::vector<RowMapping> map_rows(
    const VkImageCreateInfo& info, VkImageAspectFlags plane, SubresourceLayouts recorded,
    const std::function<VkSubresourceLayout(Subresource)>& replay_layout) {
  const api::FormatInfo* format = api::find_format(info.format);
  if (recorded.empty() && format != nullptr && format->depth_bits == 0 &&
      !has_planes(info.format)) {
    const api::TexelRows tight = tight_rows(info, VK_IMAGE_ASPECT_COLOR_BIT, 0);
    recorded[{VK_IMAGE_ASPECT_COLOR_BIT, 0, 0}] = {0, tight.span_bytes(), tight.row_pitch,
                                                   tight.span_bytes(), tight.slice_pitch};
  }
  add_layers(recorded, info.arrayLayers);

  std::vector<RowMapping> mappings;
  for (const auto& [which, before] : recorded) {
    if ((plane != 0 && which.aspect != plane) || which.level >= info.mipLevels ||
        which.layer >= info.arrayLayers) {
      continue;
    }
    const VkSubresourceLayout now = replay_layout(which);
    // A subsampled plane has fewer and shorter rows than these; its pitch and size give the limit.
    const api::TexelRows tight = tight_rows(info, which.aspect, which.level);
    const uint64_t row_bytes = std::min({tight.bytes, before.rowPitch, now.rowPitch});
    if (row_bytes == 0) {
      continue;
    }
    const auto rows_in = [](const VkSubresourceLayout& layout) {
      return (layout.size + layout.rowPitch - 1) / layout.rowPitch;
    };
    const uint64_t rows = std::min({tight.count, rows_in(before), rows_in(now)});
    for (uint64_t slice = 0; slice < tight.slices; ++slice) {
      mappings.push_back({before.offset + slice * before.depthPitch,
                          now.offset + slice * now.depthPitch, row_bytes, rows, before.rowPitch,
                          now.rowPitch});
    }
  }
  return mappings;
}

}  // namespace vkreel::portability
