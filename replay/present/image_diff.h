// How alike two pictures look, and pictures that show a person where they differ.
//
// Colours are compared in CIELAB, where a distance (delta E) of about 2 is just noticeable. GPUs
// rightly differ in which pixels an edge covers and in how they filter, so a pixel's error is only
// how far it lies outside the range of the 3x3 pixels around it in the other picture. No average
// over the picture is taken: the worst window decides. The weakness is that anything may move by
// one pixel unseen, and that a lone wrong pixel passes for a difference in coverage.
#pragma once

#include "gpu_support/readback.h"

namespace vkreel::replay {

// The highest score that passes on another GPU, unless the user says otherwise.
inline constexpr double kDefaultTolerance = 2;

struct ImageDiff {
  uint64_t pixels = 0;  // How many differ at all.

  // In delta E: the greatest weighted mean of any window. docs/regression.md lists their shapes.
  double score = 0;

  // The middle of that window.
  uint32_t x = 0;
  uint32_t y = 0;
};

// These take pictures of one size.
ImageDiff diff_images(const gpu::RgbImage& expected, const gpu::RgbImage& actual);
double psnr_of(const gpu::RgbImage& expected, const gpu::RgbImage& actual);  // In decibels.

// For pictures in which each pixel is the mean of `scale` by `scale` or more. The score is meant
// for the same tolerance as that of the whole pictures, but misses defects much smaller than
// `scale`.
ImageDiff diff_thumbnails(const gpu::RgbImage& expected, const gpu::RgbImage& actual,
                          uint32_t scale);

// The expected picture in faint grey, downscaled by the factor, with what differs in red. If every
// difference counts, a faint one is as red as any.
gpu::RgbImage difference_picture(const gpu::RgbImage& expected, const gpu::RgbImage& actual,
                                 uint32_t factor, bool every_difference_counts);

gpu::RgbImage downscaled(const gpu::RgbImage& picture, uint32_t factor);
gpu::RgbImage downscaled(const gpu::RgbImage& picture, VkExtent2D size);

// A square around the pixel, moved or cut to fit.
VkRect2D square_around(const gpu::RgbImage& picture, uint32_t x, uint32_t y, uint32_t side);
gpu::RgbImage cropped(const gpu::RgbImage& picture, VkRect2D area);
void paste(gpu::RgbImage& picture, const gpu::RgbImage& part, uint32_t x, uint32_t y);
void outline(gpu::RgbImage& picture, VkRect2D area);

}  // namespace vkreel::replay
