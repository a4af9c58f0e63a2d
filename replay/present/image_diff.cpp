#include "replay/present/image_diff.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>

namespace vkreel::replay {
namespace {

using Lab = std::array<float, 3>;

struct ScoreWindow {
  uint32_t width;
  uint32_t height;
  double weight;
  float excused = 0;  // So much of each pixel's error does not count.
};

// These windows find specks, patches, and scattered bright pixels.
constexpr std::array<ScoreWindow, 4> kErrorWindows{
    {{4, 4, 1.0 / 8}, {8, 8, 1.0 / 4}, {16, 16, 1.0 / 2}, {64, 64, 10, 20}}};
constexpr std::array<ScoreWindow, 2> kLineWindows{{{64, 1, 1.0 / 4}, {1, 64, 1.0 / 4}}};
constexpr ScoreWindow kTintWindow{32, 32, 1};

// An edge that covers one more row of pixels shows its texture's outermost colour there, which the
// other picture may have nowhere. So along an edge, this share of its contrast is excused too.
constexpr float kEdgeOvershoot = 1.0F / 3;

// A tint is many small changes, not the few large ones along an edge that has moved.
constexpr float kMaxTint = 16;

struct PixelError {
  float outside = 0;       // How far the colour is outside the range of the other's neighbours.
  float beyond_edges = 0;  // The same, less the edge's overshoot.
};

size_t offset_of(const gpu::RgbImage& picture, uint32_t x, uint32_t y) {
  return 3 * (size_t{y} * picture.width + x);
}

// From sRGB, under D65.
std::vector<Lab> to_lab(const gpu::RgbImage& picture) {
  std::array<float, 256> linear{};
  for (size_t level = 0; level < linear.size(); ++level) {
    const float value = static_cast<float>(level) / 255;
    linear[level] = value <= 0.04045F ? value / 12.92F : std::pow((value + 0.055F) / 1.055F, 2.4F);
  }
  const auto curve = [](float value) {
    return value > 0.008856F ? std::cbrt(value) : 7.787F * value + 16.0F / 116;
  };
  std::vector<Lab> colours(picture.pixels.size() / 3);
  for (size_t i = 0; i < colours.size(); ++i) {
    const float red = linear[picture.pixels[3 * i]];
    const float green = linear[picture.pixels[3 * i + 1]];
    const float blue = linear[picture.pixels[3 * i + 2]];
    const float x = curve((0.4124F * red + 0.3576F * green + 0.1805F * blue) / 0.9505F);
    const float y = curve(0.2126F * red + 0.7152F * green + 0.0722F * blue);
    const float z = curve((0.0193F * red + 0.1192F * green + 0.9505F * blue) / 1.089F);
    colours[i] = {116 * y - 16, 500 * (x - y), 200 * (y - z)};
  }
  return colours;
}

PixelError error_of(const Lab& colour, std::span<const Lab> other, VkExtent2D size, uint32_t x,
                    uint32_t y) {
  Lab least = other[size_t{y} * size.width + x];
  Lab most = least;
  for (uint32_t row = std::max(y, 1U) - 1; row < std::min(y + 2, size.height); ++row) {
    for (uint32_t column = std::max(x, 1U) - 1; column < std::min(x + 2, size.width); ++column) {
      const Lab& near = other[size_t{row} * size.width + column];
      for (size_t i = 0; i < near.size(); ++i) {
        least[i] = std::min(least[i], near[i]);
        most[i] = std::max(most[i], near[i]);
      }
    }
  }
  const auto gap = [&](size_t i) { return colour[i] - std::clamp(colour[i], least[i], most[i]); };
  const float outside = std::hypot(gap(0), gap(1), gap(2));
  const float contrast = std::hypot(most[0] - least[0], most[1] - least[1], most[2] - least[2]);
  return {outside, std::max(outside - kEdgeOvershoot * contrast, 0.0F)};
}

// Raises the score to that of the worst window, wherever it starts: a defect on the border between
// two tiles would count for only half in each.
template <size_t Channels, typename Value>
void score_windows(ImageDiff& diff, VkExtent2D size, ScoreWindow shape, Value value) {
  using Sum = std::array<double, Channels>;
  const uint32_t wide = std::min(shape.width, size.width);
  const uint32_t high = std::min(shape.height, size.height);
  std::vector<Sum> columns(size.width);
  for (uint32_t y = 0; y < size.height; ++y) {
    Sum window{};
    for (uint32_t x = 0; x < size.width; ++x) {
      const size_t at = size_t{y} * size.width + x;
      double squared = 0;
      for (size_t i = 0; i < Channels; ++i) {
        columns[x][i] += value(at, i);
        columns[x][i] -= y >= high ? value(at - size_t{high} * size.width, i) : 0;
        window[i] += columns[x][i] - (x >= wide ? columns[x - wide][i] : 0);
        squared += window[i] * window[i];
      }
      const double score = std::sqrt(squared) * shape.weight / (wide * high);
      if (x + 1 >= wide && y + 1 >= high && score > diff.score) {
        diff = {diff.pixels, score, x - wide / 2, y - high / 2};
      }
    }
  }
}

// Calls `visit` with the offset of each pixel of `large`, and that of its pixel in `small`.
template <typename Visit>
void for_each_source(const gpu::RgbImage& large, const gpu::RgbImage& small, Visit visit) {
  std::vector<uint32_t> columns(large.width);
  for (uint32_t x = 0; x < large.width; ++x) {
    columns[x] = static_cast<uint32_t>(uint64_t{x} * small.width / large.width);
  }
  for (uint32_t y = 0; y < large.height; ++y) {
    const auto row = static_cast<uint32_t>(uint64_t{y} * small.height / large.height);
    for (uint32_t x = 0; x < large.width; ++x) {
      visit(offset_of(large, x, y), offset_of(small, columns[x], row));
    }
  }
}

// Each pixel's error between two pictures of one size.
class PixelErrors {
 public:
  PixelErrors(const gpu::RgbImage& expected, const gpu::RgbImage& actual)
      : size_{expected.width, expected.height},
        before_(to_lab(expected)),
        after_(to_lab(actual)),
        errors_(before_.size()) {
    for (size_t at = 0; at < errors_.size(); ++at) {
      if (std::memcmp(&expected.pixels[3 * at], &actual.pixels[3 * at], 3) != 0) {
        const auto x = static_cast<uint32_t>(at % size_.width);
        const auto y = static_cast<uint32_t>(at / size_.width);
        diff = {diff.pixels + 1, 0, x, y};
        // Both ways, for what has appeared and for what has gone.
        const PixelError come = error_of(after_[at], before_, size_, x, y);
        const PixelError gone = error_of(before_[at], after_, size_, x, y);
        errors_[at] = {std::max(come.outside, gone.outside),
                       std::max(come.beyond_edges, gone.beyond_edges)};
      }
    }
  }

  void score_errors(ScoreWindow shape) {
    score_windows<1>(diff, size_, shape, [&](size_t at, size_t) {
      return std::max(errors_[at].outside - shape.excused, 0.0F);
    });
  }

  void score_lines(ScoreWindow shape) {
    score_windows<1>(diff, size_, shape,
                     [&](size_t at, size_t) { return errors_[at].beyond_edges; });
  }

  // A tint is scored on the raw differences: on a rough texture, the neighbours would excuse it.
  void score_tint(ScoreWindow shape, float most = HUGE_VALF) {
    score_windows<3>(diff, size_, shape, [&](size_t at, size_t i) {
      return std::clamp(after_[at][i] - before_[at][i], -most, most);
    });
  }

  ImageDiff diff;

 private:
  VkExtent2D size_;
  std::vector<Lab> before_;
  std::vector<Lab> after_;
  std::vector<PixelError> errors_;
};

}  // namespace

ImageDiff diff_images(const gpu::RgbImage& expected, const gpu::RgbImage& actual) {
  if (expected.pixels == actual.pixels) {
    return {};
  }
  PixelErrors errors(expected, actual);
  for (const ScoreWindow shape : kErrorWindows) {
    errors.score_errors(shape);
  }
  for (const ScoreWindow shape : kLineWindows) {
    errors.score_lines(shape);
  }
  errors.score_tint(kTintWindow, kMaxTint);
  return errors.diff;
}

// An edge that moves by one pixel of the whole picture changes a window's mean by its contrast over
// the window's side, so a window weighs in proportion to that side. The greatest weight leaves room
// for the rounding of the means.
ImageDiff diff_thumbnails(const gpu::RgbImage& expected, const gpu::RgbImage& actual,
                          uint32_t scale) {
  constexpr double kMostWeight = 0.8;
  constexpr uint32_t kLargestWindow = 128;
  if (scale < 2 || expected.pixels == actual.pixels) {
    return diff_images(expected, actual);
  }
  PixelErrors errors(expected, actual);
  for (uint32_t cells = 1; cells == 1 || cells * scale <= kLargestWindow; cells *= 2) {
    const double side = std::min({cells, expected.width, expected.height}) * scale;
    errors.score_errors({cells, cells, std::min(side / 64, kMostWeight)});
    errors.score_tint({cells, cells, std::min(side / 96, kMostWeight)});
  }
  return errors.diff;
}

double psnr_of(const gpu::RgbImage& expected, const gpu::RgbImage& actual) {
  uint64_t squares = 0;
  for (size_t at = 0; at < expected.pixels.size(); ++at) {
    const int error = expected.pixels[at] - actual.pixels[at];
    squares += static_cast<uint64_t>(error * error);
  }
  return 10 * std::log10(255.0 * 255 * static_cast<double>(expected.pixels.size()) /
                         static_cast<double>(std::max<uint64_t>(squares, 1)));
}

gpu::RgbImage downscaled(const gpu::RgbImage& picture, uint32_t factor) {
  return downscaled(
      picture, {(picture.width + factor - 1) / factor, (picture.height + factor - 1) / factor});
}

gpu::RgbImage downscaled(const gpu::RgbImage& picture, VkExtent2D size) {
  gpu::RgbImage small{size.width, size.height, {}};
  small.pixels.resize(offset_of(small, 0, small.height));
  std::vector<uint32_t> sums(small.pixels.size());
  std::vector<uint32_t> counts(small.pixels.size());
  for_each_source(picture, small, [&](size_t from, size_t to) {
    ++counts[to];
    for (size_t i = 0; i < 3; ++i) {
      sums[to + i] += picture.pixels[from + i];
    }
  });
  for (size_t at = 0; at < sums.size(); ++at) {
    const uint32_t count = counts[at - at % 3];
    small.pixels[at] = static_cast<uint8_t>((sums[at] + count / 2) / count);
  }
  return small;
}

gpu::RgbImage difference_picture(const gpu::RgbImage& expected, const gpu::RgbImage& actual,
                                 uint32_t factor, bool every_difference_counts) {
  constexpr std::array<int, 3> kRed{230, 0, 30};
  const int full = every_difference_counts ? 1 : 24;
  gpu::RgbImage map = downscaled(expected, factor);
  std::vector<int> strengths(map.pixels.size() / 3);
  for_each_source(expected, map, [&](size_t from, size_t to) {
    for (size_t at = from; at < from + 3; ++at) {
      strengths[to / 3] =
          std::clamp(std::abs(expected.pixels[at] - actual.pixels[at]), strengths[to / 3], full);
    }
  });
  for (size_t at = 0; at < strengths.size(); ++at) {
    const std::span pixel = std::span(map.pixels).subspan(3 * at, 3);
    const int grey = 200 + (pixel[0] + 2 * pixel[1] + pixel[2]) / 20;
    for (size_t i = 0; i < 3; ++i) {
      pixel[i] = static_cast<uint8_t>(grey + (kRed[i] - grey) * strengths[at] / full);
    }
  }
  return map;
}

VkRect2D square_around(const gpu::RgbImage& picture, uint32_t x, uint32_t y, uint32_t side) {
  const VkExtent2D extent{std::min(side, picture.width), std::min(side, picture.height)};
  const auto start = [](uint32_t middle, uint32_t length, uint32_t room) {
    return static_cast<int32_t>(std::min(middle - std::min(middle, length / 2), room - length));
  };
  return {{start(x, extent.width, picture.width), start(y, extent.height, picture.height)}, extent};
}

gpu::RgbImage cropped(const gpu::RgbImage& picture, VkRect2D area) {
  gpu::RgbImage part{area.extent.width, area.extent.height, {}};
  for (uint32_t y = 0; y < part.height; ++y) {
    const auto row =
        std::span(picture.pixels)
            .subspan(offset_of(picture, area.offset.x, area.offset.y + y), size_t{3} * part.width);
    part.pixels.insert(part.pixels.end(), row.begin(), row.end());
  }
  return part;
}

void paste(gpu::RgbImage& picture, const gpu::RgbImage& part, uint32_t x, uint32_t y) {
  for (uint32_t row = 0; row < part.height; ++row) {
    std::copy_n(&part.pixels[offset_of(part, 0, row)], size_t{3} * part.width,
                &picture.pixels[offset_of(picture, x, y + row)]);
  }
}

void outline(gpu::RgbImage& picture, VkRect2D area) {
  constexpr std::array<uint8_t, 3> kBlue{11, 98, 196};
  constexpr uint32_t kThickness = 2;
  const auto [width, height] = area.extent;
  for (uint32_t y = 0; y < height; ++y) {
    for (uint32_t x = 0; x < width; ++x) {
      if (std::min({x, y, width - 1 - x, height - 1 - y}) < kThickness) {
        std::ranges::copy(
            kBlue, &picture.pixels[offset_of(picture, area.offset.x + x, area.offset.y + y)]);
      }
    }
  }
}

}  // namespace vkreel::replay
