// Where the bytes of a buffer or a linear image lay in the recording, and where they lie now.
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

// Offsets count from the start of the resource.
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

  // Calls visit(recorded range, offset now) for each part of a row that lies in the range.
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

// The size of the image's first level with no padding, which no driver's can be less than.
uint64_t least_size(const VkImageCreateInfo& info);

// `told` is what the program knew; if it never asked, it can only have assumed tight rows.
std::vector<RowMapping> map_rows(const VkImageCreateInfo& info, VkImageAspectFlags plane,
                                 SubresourceLayouts told,
                                 const std::function<VkSubresourceLayout(Subresource)>& layout_now);

}  // namespace vkreel::portability
