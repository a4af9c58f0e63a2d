#include "replay/present/image_diff.h"

#include <gmock/gmock.h>

#include <random>

namespace vkreel::test {
namespace {

using replay::kDefaultTolerance;

template <typename Shade>
gpu::RgbImage picture_of(Shade shade, uint32_t width = 200, uint32_t height = 120) {
  gpu::RgbImage picture{width, height, {}};
  for (uint32_t at = 0; at < width * height; ++at) {
    picture.pixels.insert(picture.pixels.end(), 3,
                          static_cast<uint8_t>(shade(at % width, at / width)));
  }
  return picture;
}

int plain_grey(uint32_t /*x*/, uint32_t /*y*/) { return 100; }

TEST(ImageDiff, ASmallDefectScoresTheSameInAnyPlaceAndAnySizeOfPicture) {
  std::set<long> scores;
  for (const uint32_t width : {70U, 1000U}) {
    for (const uint32_t start : {0U, 7U, 15U, 31U, 67U}) {
      const auto diff = replay::diff_images(
          picture_of(plain_grey, width, 70),
          picture_of(
              [=](uint32_t x, uint32_t y) { return x - start < 3 && y - start < 3 ? 200 : 100; },
              width, 70));
      EXPECT_EQ(diff.pixels, 9U);
      EXPECT_GT(diff.score, kDefaultTolerance);
      EXPECT_NEAR(diff.x, start + 1, 2);
      EXPECT_NEAR(diff.y, start + 1, 2);
      scores.insert(std::lround(diff.score * 1000));
    }
  }
  EXPECT_EQ(scores.size(), 1U);
}

TEST(ImageDiff, AnEdgeThatMovesByOnePixelPassesAndByThreeDoesNot) {
  const auto edge = [](uint32_t shift) {
    return picture_of([=](uint32_t x, uint32_t y) { return x + shift > y + 40 ? 160 : 60; });
  };
  EXPECT_LT(replay::diff_images(edge(0), edge(1)).score, kDefaultTolerance);
  EXPECT_GT(replay::diff_images(edge(0), edge(3)).score, kDefaultTolerance);
}

TEST(ImageDiff, AWindowThatCoversOneMoreRowOfItsDarkBorderPasses) {
  const auto window = [](uint32_t side) {
    return picture_of([=](uint32_t x, uint32_t y) {
      const uint32_t ring = std::max(x, y);
      return ring >= side ? 255 : ring < 80 ? 190 : ring == 80 ? 150 : 110;
    });
  };
  EXPECT_LT(replay::diff_images(window(81), window(82)).score, kDefaultTolerance);
  EXPECT_GT(replay::diff_images(window(81), window(84)).score, kDefaultTolerance);
}

TEST(ImageDiff, AThinLineThatGoesOrComesFails) {
  const gpu::RgbImage line =
      picture_of([](uint32_t x, uint32_t y) { return x == 50 && y < 8 ? 0 : 255; });
  const gpu::RgbImage white = picture_of([](uint32_t, uint32_t) { return 255; });
  EXPECT_GT(replay::diff_images(line, white).score, kDefaultTolerance);
  EXPECT_GT(replay::diff_images(white, line).score, kDefaultTolerance);
}

TEST(ImageDiff, FaintLinesAndPatchesAndScatteredPixelsFailButALonePixelPasses) {
  const auto score = [](int level, bool (*is_wrong)(uint32_t, uint32_t)) {
    return replay::diff_images(picture_of(plain_grey), picture_of([&](uint32_t x, uint32_t y) {
                                 return is_wrong(x, y) ? level : 100;
                               }))
        .score;
  };
  EXPECT_GT(score(130, [](uint32_t, uint32_t y) { return y == 9; }), kDefaultTolerance);
  EXPECT_GT(score(130, [](uint32_t x, uint32_t) { return x == 9; }), kDefaultTolerance);
  EXPECT_GT(score(125, [](uint32_t x, uint32_t y) { return x - 9 < 8 && y - 9 < 8; }),
            kDefaultTolerance);
  EXPECT_GT(score(255, [](uint32_t x, uint32_t y) { return x % 12 == 0 && y % 12 == 0; }),
            kDefaultTolerance);
  EXPECT_LT(score(255, [](uint32_t x, uint32_t y) { return x == 9 && y == 9; }), kDefaultTolerance);
}

TEST(ImageDiff, RoundingPassesButATintOnARoughTextureFails) {
  const auto rough = [](int tint, unsigned noise) {
    std::mt19937 texture(1);
    std::mt19937 rounding(2);
    return picture_of(
        [&](uint32_t, uint32_t) { return 60 + texture() % 120 + tint + rounding() % noise; });
  };
  EXPECT_LT(replay::diff_images(rough(0, 1), rough(-1, 3)).score, kDefaultTolerance / 4);
  EXPECT_GT(replay::diff_images(rough(0, 1), rough(8, 1)).score, kDefaultTolerance);
}

TEST(ImageDiff, ATintScoresItsDistanceInLightnessEvenInOnePixel) {
  // The L* of these two greys is 50.03 and 53.59.
  EXPECT_NEAR(replay::diff_images({1, 1, {119, 119, 119}}, {1, 1, {128, 128, 128}}).score, 3.55,
              0.02);
}

TEST(ImageDiff, AThumbnailExcusesAnEdgeThatMovesByAPixelButNotATintOrAMissingObject) {
  for (const uint32_t scale : {2U, 5U, 20U, 40U}) {
    const auto score = [&](auto before, auto after) {
      return replay::diff_thumbnails(replay::downscaled(picture_of(before), scale),
                                     replay::downscaled(picture_of(after), scale), scale)
          .score;
    };
    const auto edge = [](uint32_t at) {
      return [=](uint32_t x, uint32_t) { return x < at ? 255 : 0; };
    };
    EXPECT_LT(score(edge(80), edge(81)), kDefaultTolerance) << scale;
    EXPECT_GT(score(plain_grey, [](uint32_t, uint32_t) { return 110; }), kDefaultTolerance)
        << scale;
    EXPECT_GT(score(plain_grey,
                    [&](uint32_t x, uint32_t y) {
                      return x - 41 < 2 * scale && y - 21 < 2 * scale ? 250 : 100;
                    }),
              kDefaultTolerance)
        << scale;
  }
}

TEST(ImageDiff, ShrinkingADifferenceKeepsItsOnlyPixel) {
  const gpu::RgbImage map = replay::difference_picture(
      picture_of(plain_grey),
      picture_of([](uint32_t x, uint32_t y) { return x == 199 && y == 119 ? 101 : 100; }), 7, true);
  ASSERT_EQ(map.pixels.size(), 29U * 18 * 3);
  EXPECT_EQ(map.pixels[0], map.pixels[1]);
  EXPECT_THAT(std::vector(map.pixels.end() - 3, map.pixels.end()),
              testing::ElementsAre(230, 0, 30));
}

}  // namespace
}  // namespace vkreel::test
