// Maps the bytes of a buffer or a linear image from the recorded GPU's layout to the replay's.
#pragma once

#include <functional>
#include <map>

#include "base/range_set.h"
#include "trace_format/api/description.h"

namespace vkreel::portability {

struct Subresource {
  VkImageAspectFlags aspect;
  uint32_t level;
  uint32_t layer;

  auto operator<=>(const Subresource&) const = default;
};

using SubresourceLayouts = std::map<Subresource, VkSubresourceLayout>;

// The rows of one slice of a subresource; a buffer is one row. Offsets count from the start of the
// resource.
struct RowMapping {
  uint64_t recorded_offset;
  uint64_t replay_offset;
  uint64_t row_bytes;
  uint64_t rows = 1;
  uint64_t recorded_pitch = 0;
  uint64_t replay_pitch = 0;

  bool is_unchanged() const {
    return recorded_offset == replay_offset && (rows == 1 || recorded_pitch == replay_pitch);
  }

  // Calls visit(recorded range, replay offset) for each part of a row that lies in the range.
  template <typename Visit>
  void for_each_piece(Range range, Visit visit) const {
    const uint64_t step = std::max<uint64_t>(recorded_pitch, 1);
    for (uint64_t row = recorded_pitch != 0 && range.begin > recorded_offset
                            ? (range.begin - recorded_offset) / step
                            : 0;
         row < rows && recorded_offset + row * step < range.end; ++row) {
      const uint64_t begin = recorded_offset + row * step;
      if (const Range piece = range.within({begin, begin + row_bytes}); !piece.empty()) {
        visit(piece, replay_offset + row * replay_pitch + (piece.begin - begin));
      }
    }
  }
};

bool has_planes(VkFormat format);

// The replay has no images with a DRM format modifier, so it names their memory planes by the
// format's planes. Any other aspect is returned as it is.
inline VkImageAspectFlags format_plane(VkImageAspectFlags aspect) {
  switch (aspect) {
    case VK_IMAGE_ASPECT_MEMORY_PLANE_0_BIT_EXT: return VK_IMAGE_ASPECT_PLANE_0_BIT;
    case VK_IMAGE_ASPECT_MEMORY_PLANE_1_BIT_EXT: return VK_IMAGE_ASPECT_PLANE_1_BIT;
    case VK_IMAGE_ASPECT_MEMORY_PLANE_2_BIT_EXT: return VK_IMAGE_ASPECT_PLANE_2_BIT;
    default: return aspect;
  }
}

// The size of the image's first level with no padding: a lower bound on every driver.
uint64_t least_size(const VkImageCreateInfo& info);

// `recorded` holds the layouts that the program queried. If it never did, it can only have assumed
// tightly packed rows.
std::vector<RowMapping> map_rows(
    const VkImageCreateInfo& info, VkImageAspectFlags plane, SubresourceLayouts recorded,
    const std::function<VkSubresourceLayout(Subresource)>& replay_layout);

}  // namespace vkreel::portability
