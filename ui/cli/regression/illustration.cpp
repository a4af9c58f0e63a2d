#include "ui/cli/regression/illustration.h"

#include "replay/present/image_diff.h"
#include "replay/present/png_file.h"

namespace vkreel::regression {
namespace {

// A page must still open when a new driver has failed every case.
constexpr uint32_t kLargestFailed = 1280;
constexpr uint32_t kLargestAlike = 400;
constexpr uint32_t kDetailSide = 48;

std::string base64(Bytes bytes) {
  constexpr std::string_view kDigits =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  std::string text;
  for (size_t at = 0; at < bytes.size(); at += 3) {
    const size_t count = std::min<size_t>(3, bytes.size() - at);
    uint32_t bits = 0;
    for (size_t i = 0; i < count; ++i) {
      bits |= std::to_integer<uint32_t>(bytes[at + i]) << (16 - 8 * i);
    }
    for (size_t i = 0; i < 4; ++i) {
      text += i <= count ? kDigits[bits >> (18 - 6 * i) & 63U] : '=';
    }
  }
  return text;
}

std::string embedded(const gpu::RgbImage& picture) {
  return base64(
      replay::encode_png(picture.width, picture.height, std::as_bytes(std::span(picture.pixels))));
}

}  // namespace

Json illustrate(const PicturePair& pair, const Json& frame, bool is_exact) {
  const auto& [expected, actual] = pair;
  const uint32_t largest = frame["status"] == "alike" ? kLargestAlike : kLargestFailed;
  const uint32_t factor =
      (std::max({expected.width, expected.height, actual.width, actual.height}) + largest - 1) /
      largest;
  Json images{{"expected", embedded(replay::downscaled(expected, factor))},
              {"actual", embedded(replay::downscaled(actual, factor))},
              {"difference", nullptr},
              {"detail", nullptr}};
  if (!pair.has_one_size()) {
    return images;
  }
  const uint32_t x = frame["x"];
  const uint32_t y = frame["y"];
  gpu::RgbImage map = replay::difference_picture(expected, actual, factor, is_exact);
  replay::outline(
      map, replay::square_around(map, x / factor, y / factor, std::max(kDetailSide / factor, 12U)));
  images["difference"] = embedded(map);
  const VkRect2D area = replay::square_around(expected, x, y, kDetailSide);
  const PicturePair near{replay::cropped(expected, area), replay::cropped(actual, area)};
  images["detail"] = {{"expected", embedded(near.expected)},
                      {"actual", embedded(near.actual)},
                      {"difference", embedded(replay::difference_picture(near.expected, near.actual,
                                                                         1, is_exact))}};
  return images;
}

}  // namespace vkreel::regression
