#include "replay/regression/thumbnails.h"

#include <algorithm>
#include <cmath>

#include "base/error.h"
#include "replay/present/image_diff.h"
#include "replay/regression/baseline.h"

namespace vkreel::regression {
namespace {

// A sheet is about as large as one small frame, until its tiles can get no smaller.
constexpr double kSheetPixels = 512 * 512;
constexpr uint32_t kMinTileSide = 8;
constexpr uint32_t kMaxTileSide = 64;

}  // namespace

uint32_t thumbnail_side(uint64_t frames) {
  const double side = std::sqrt(kSheetPixels / static_cast<double>(std::max<uint64_t>(frames, 1)));
  return std::clamp(static_cast<uint32_t>(side), kMinTileSide, kMaxTileSide);
}

bool is_thumbnail_side(uint64_t side) { return side >= kMinTileSide && side <= kMaxTileSide; }

VkExtent2D thumbnail_size(VkExtent2D picture, uint32_t side) {
  return {std::min(picture.width, side), std::min(picture.height, side)};
}

gpu::RgbImage contact_sheet(std::span<const gpu::RgbImage> thumbnails, uint32_t side) {
  const auto count = static_cast<uint32_t>(thumbnails.size());
  const auto columns = static_cast<uint32_t>(std::ceil(std::sqrt(count)));
  gpu::RgbImage sheet{columns * side, (count + columns - 1) / columns * side, {}};
  sheet.pixels.resize(size_t{3} * sheet.width * sheet.height);
  for (uint32_t i = 0; i < count; ++i) {
    replay::paste(sheet, thumbnails[i], i % columns * side, i / columns * side);
  }
  return sheet;
}

gpu::RgbImage thumbnail_at(const gpu::RgbImage& sheet, uint32_t side, size_t index,
                           VkExtent2D size) {
  const size_t columns = sheet.width / side;
  if (index >= columns * (sheet.height / side)) {
    throw Error(std::string(kThumbnailFile) + " is too small for the baseline's frames");
  }
  return replay::cropped(sheet, {{static_cast<int32_t>(index % columns * side),
                                  static_cast<int32_t>(index / columns * side)},
                                 size});
}

}  // namespace vkreel::regression
