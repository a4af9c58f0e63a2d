#include "replay/regression/compare_frame.h"

#include <fmt/format.h>
#include <glib.h>

#include "replay/jobs/replay_result.h"
#include "replay/present/image_diff.h"
#include "replay/present/png_file.h"

namespace vkreel::regression {
namespace {

// The longest side of an image in a report. The HTML page must still open when a new driver has
// failed every case.
constexpr uint32_t kMaxFailedSide = 1280;
constexpr uint32_t kMaxAlikeSide = 400;
constexpr uint32_t kDetailSide = 48;

Base64Png to_base64_png(const gpu::RgbImage& picture) {
  const std::vector<std::byte> png =
      replay::encode_png(picture.width, picture.height, std::as_bytes(std::span(picture.pixels)));
  const std::unique_ptr<gchar, void (*)(void*)> text(
      g_base64_encode(reinterpret_cast<const guchar*>(png.data()), png.size()), g_free);
  return text.get();
}

}  // namespace

FrameResult compare_frame(replay::PictureId id, const PicturePair& pair, double tolerance,
                          uint32_t scale) {
  FrameResult frame = FrameResult::of(id, FrameStatus::Different);
  frame.size = fmt::format("{}x{}", pair.actual.width, pair.actual.height);
  frame.baseline_size = fmt::format("{}x{}", pair.expected.width, pair.expected.height);
  if (pair.has_one_size()) {
    const replay::ImageDiff diff = replay::diff_thumbnails(pair.expected, pair.actual, scale);
    frame.status = diff.pixels == 0                           ? FrameStatus::Equal
                   : tolerance > 0 && diff.score <= tolerance ? FrameStatus::Alike
                                                              : FrameStatus::Different;
    frame.pixels = diff.pixels;
    frame.score = jobs::rounded(diff.score, 1000);
    frame.x = diff.x;
    frame.y = diff.y;
  }
  return frame;
}

FrameImages illustrate(const PicturePair& pair, const FrameResult& frame, bool is_exact) {
  const auto& [expected, actual] = pair;
  const uint32_t max_side = frame.status == FrameStatus::Alike ? kMaxAlikeSide : kMaxFailedSide;
  const uint32_t factor =
      (std::max({expected.width, expected.height, actual.width, actual.height}) + max_side - 1) /
      max_side;
  FrameImages images{to_base64_png(replay::downscaled(expected, factor)),
                     to_base64_png(replay::downscaled(actual, factor))};
  if (!pair.has_one_size()) {
    return images;
  }
  gpu::RgbImage map = replay::difference_picture(expected, actual, factor, is_exact);
  replay::outline(map, replay::square_around(map, frame.x / factor, frame.y / factor,
                                             std::max(kDetailSide / factor, 12U)));
  images.difference = to_base64_png(map);
  const VkRect2D area = replay::square_around(expected, frame.x, frame.y, kDetailSide);
  const PicturePair detail{replay::cropped(expected, area), replay::cropped(actual, area)};
  images.detail = {
      to_base64_png(detail.expected), to_base64_png(detail.actual),
      to_base64_png(replay::difference_picture(detail.expected, detail.actual, 1, is_exact))};
  return images;
}

}  // namespace vkreel::regression
