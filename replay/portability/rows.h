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

using Layouts = std::map<Subresource, VkSubresourceLayout>;

// Offsets count from the start of the resource.
struct Strip {
  uint64_t recorded;
  uint64_t now;
  uint64_t row_bytes;
  uint64_t rows = 1;
  uint64_t recorded_pitch = 0;
  uint64_t pitch = 0;

  bool is_unchanged() const { return recorded == now && (rows == 1 || recorded_pitch == pitch); }

  // Calls visit(recorded range, offset now) for each part of a row that lies in the range.
  template <typename Visit>
  void for_each_piece(Range range, Visit visit) const {
    const uint64_t step = std::max<uint64_t>(recorded_pitch, 1);
    for (uint64_t row =
             recorded_pitch != 0 && range.begin > recorded ? (range.begin - recorded) / step : 0;
         row < rows && recorded + row * step < range.end; ++row) {
      const uint64_t begin = recorded + row * step;
      if (const Range piece = range.within({begin, begin + row_bytes}); !piece.empty()) {
        visit(piece, now + row * pitch + (piece.begin - begin));
      }
    }
  }
};

// The size of the image's first level with no padding, which no driver's can be less than.
uint64_t least_size(const VkImageCreateInfo& info);

// `told` is what the program knew; if it never asked, it can only have assumed tight rows.
std::vector<Strip> strips_of(const VkImageCreateInfo& info, VkImageAspectFlags plane, Layouts told,
                             const std::function<VkSubresourceLayout(Subresource)>& layout_now);

}  // namespace vkreel::portability
