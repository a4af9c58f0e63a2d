#include "replay/present/frame_output.h"

#include "replay/present/image_diff.h"
#include "replay/present/png_file.h"

namespace vkreel::replay {

FrameOutput::FrameOutput(ReplayState& state) : state_(state) {
  if (state.options.window) {
    window_.emplace("vkreel: " + state.trace.file().path().filename().string());
  }
}

// The presents before a trim's first frame only set its swapchains up.
bool FrameOutput::wants(FrameNumber frame) const {
  return frame >= state_.trace.totals().first_frame &&
         (window_ || state_.options.screenshots.contains(frame) || is_stored(frame) ||
          is_observed(frame));
}

void FrameOutput::end_frame(FrameNumber frame) {
  if (frame >= state_.trace.totals().first_frame) {
    const Clock::time_point now = Clock::now();
    state_.report.frame_milliseconds.push_back(
        std::chrono::duration<double, std::milli>(now - std::exchange(frame_start_, now)).count());
  }
}

void FrameOutput::take(PictureId id, gpu::RgbImage picture) {
  const Clock::time_point start = Clock::now();
  if (window_ && id.swapchain == 0) {
    window_->show(id.frame, picture);
  }
  if (state_.options.screenshots.contains(id.frame)) {
    state_.report.screenshots.push_back(write_frame(state_.options.output, id, picture.width,
                                                    picture.height,
                                                    std::as_bytes(std::span(picture.pixels))));
  }
  if (is_observed(id.frame)) {
    state_.options.observer->see_picture(id, picture);
  }
  if (is_stored(id.frame)) {
    awaiting_comparison_[id] = std::move(picture);
  }
  frame_start_ += Clock::now() - start;
}

void FrameOutput::compare(const fb::Screenshot& stored) {
  const Clock::time_point start = Clock::now();
  const PictureId id{stored.frame(), stored.swapchain()};
  if (const auto replayed = awaiting_comparison_.extract(id)) {
    compare_pixels(id, replayed.mapped(), stored);
  } else if (!state_.has_diverged) {
    state_.report.untrusted.insert("a stored frame has no present to be compared with");
  }
  // A recording need not have stored every swapchain of a frame, so drop the others after its last.
  const auto& frames = state_.trace.totals().screenshots;
  if (++compared_[id.frame] >= std::ranges::equal_range(frames, id.frame).size()) {
    compared_.erase(id.frame);
    awaiting_comparison_.erase(awaiting_comparison_.lower_bound({id.frame, 0}),
                               awaiting_comparison_.upper_bound({id.frame, UINT32_MAX}));
  }
  frame_start_ += Clock::now() - start;
}

void FrameOutput::compare_pixels(PictureId id, const gpu::RgbImage& actual,
                                 const fb::Screenshot& stored) {
  const auto* pixels = reinterpret_cast<const uint8_t*>(trace::view(stored.pixels()).data());
  const gpu::RgbImage expected{
      stored.width(), stored.height(), {pixels, pixels + trace::view(stored.pixels()).size()}};
  if (actual.width != expected.width || actual.height != expected.height) {
    state_.report.different_frames.push_back({id, expected.pixels.size() / 3, 0, std::nullopt});
  } else if (const ImageDiff diff = diff_images(expected, actual); diff.pixels > 0) {
    state_.report.different_frames.push_back(
        {id, diff.pixels, psnr_of(expected, actual), diff.score});
  } else {
    ++state_.report.equal_frames;
  }
}

}  // namespace vkreel::replay
