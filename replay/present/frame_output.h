// What becomes of a replay's frames: they are timed, shown, written as PNG files, and compared with
// those that the recording stored.
#pragma once

#include "gpu_support/readback.h"
#include "replay/engine/replay_state.h"
#include "replay/present/window.h"

namespace vkreel::replay {

class FrameOutput {
 public:
  explicit FrameOutput(ReplayState& state);

  // Whether the frame's images must be read back and given to `take`.
  bool wants(FrameNumber frame) const;
  void take(PictureId id, gpu::RgbImage picture);
  void compare(const fb::Screenshot& stored);

  // The time that `take` and `compare` need is no part of a frame's.
  void start_clock() { frame_start_ = Clock::now(); }
  void end_frame(FrameNumber frame);

  bool window_was_closed() { return window_ && window_->was_closed(); }

 private:
  using Clock = std::chrono::steady_clock;

  bool is_stored(FrameNumber frame) const {
    return std::ranges::binary_search(state_.trace.totals().screenshots, frame);
  }

  bool is_observed(FrameNumber frame) const {
    return state_.options.observer != nullptr && state_.options.observer->wants(frame);
  }

  void compare_pixels(PictureId id, const gpu::RgbImage& actual, const fb::Screenshot& stored);

  ReplayState& state_;
  std::optional<FrameWindow> window_;
  std::map<PictureId, gpu::RgbImage> awaiting_comparison_;
  std::map<FrameNumber, size_t> compared_;  // How many of each frame's stored pictures have come.
  Clock::time_point frame_start_;
};

}  // namespace vkreel::replay
