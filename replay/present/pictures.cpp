#include "replay/present/pictures.h"

#include "replay/present/likeness.h"
#include "replay/present/png_file.h"

namespace vkreel::replay {

Pictures::Pictures(State& state) : state_(state) {
  if (state.options.window) {
    window_.emplace("vkreel: " + state.trace.file().path().filename().string());
  }
}

void Pictures::take(PictureId id, gpu::Picture picture) {
  if (window_ && id.swapchain == 0) {
    window_->show(id.frame, picture);
  }
  if (state_.options.screenshots.contains(id.frame)) {
    state_.report.screenshots.push_back(write_frame(state_.options.output, id, picture.width,
                                                    picture.height,
                                                    std::as_bytes(std::span(picture.pixels))));
  }
  if (is_witnessed(id.frame)) {
    state_.options.witness->see_picture(id, picture);
  }
  if (is_stored(id.frame)) {
    awaiting_comparison_[id] = std::move(picture);
  }
}

void Pictures::compare(const fb::Screenshot& stored) {
  const PictureId id{stored.frame(), stored.swapchain()};
  const auto replayed = awaiting_comparison_.extract(id);
  // A recording need not have stored every swapchain of a frame.
  const auto& frames = state_.trace.totals().screenshots;
  if (++compared_[id.frame] >= std::ranges::equal_range(frames, id.frame).size()) {
    compared_.erase(id.frame);
    awaiting_comparison_.erase(awaiting_comparison_.lower_bound({id.frame, 0}),
                               awaiting_comparison_.upper_bound({id.frame, UINT32_MAX}));
  }
  if (replayed.empty()) {
    if (!state_.out_of_step) {
      state_.report.untrusted.insert("a stored frame has no present to be compared with");
    }
    return;
  }
  const gpu::Picture& actual = replayed.mapped();
  const auto* pixels = reinterpret_cast<const uint8_t*>(trace::view(stored.pixels()).data());
  const gpu::Picture expected{
      stored.width(), stored.height(), {pixels, pixels + trace::view(stored.pixels()).size()}};
  if (actual.width != expected.width || actual.height != expected.height) {
    state_.report.different_frames.push_back({id, expected.pixels.size() / 3, 0, std::nullopt});
  } else if (const Likeness likeness = likeness_of(expected, actual); likeness.pixels > 0) {
    state_.report.different_frames.push_back(
        {id, likeness.pixels, psnr_of(expected, actual), likeness.score});
  } else {
    ++state_.report.equal_frames;
  }
}

}  // namespace vkreel::replay
