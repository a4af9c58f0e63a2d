// The frames of a replay: shown, written as PNG files, and compared with those that the recording
// stored.
#pragma once

#include "gpu_support/readback.h"
#include "replay/engine/replay_call.h"
#include "replay/present/window.h"

namespace vkreel::replay {

class FrameOutput {
 public:
  explicit FrameOutput(ReplayState& state);

  bool wants(FrameNumber frame) const {
    return window_ || state_.options.screenshots.contains(frame) || is_stored(frame) ||
           is_observed(frame);
  }
  void take(PictureId id, gpu::RgbImage picture);
  void compare(const fb::Screenshot& stored);

  bool window_was_closed() { return window_ && window_->was_closed(); }

 private:
  bool is_stored(FrameNumber frame) const {
    return std::ranges::binary_search(state_.trace.totals().screenshots, frame);
  }

  bool is_observed(FrameNumber frame) const {
    return state_.options.observer != nullptr && state_.options.observer->wants(frame);
  }

  ReplayState& state_;
  std::optional<FrameWindow> window_;
  std::map<PictureId, gpu::RgbImage> awaiting_comparison_;
  std::map<FrameNumber, size_t> compared_;  // How many of its stored pictures.
};

}  // namespace vkreel::replay
