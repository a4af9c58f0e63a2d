#include "replay/pictures.h"

#include <cmath>

#include "replay/png_file.h"

namespace vkreel::replay {

Pictures::Pictures(State& state) : state_(state) {
  if (state.options.window) {
    window_.emplace("vkreel: " + state.trace.file().path().filename().string());
  }
}

void Pictures::take(FrameNumber frame, gpu::Picture picture) {
  if (window_) {
    window_->show(frame, picture);
  }
  if (state_.options.screenshots.contains(frame)) {
    state_.report.screenshots.push_back(write_frame(state_.options.output, frame, picture.width,
                                                    picture.height,
                                                    std::as_bytes(std::span(picture.pixels))));
  }
  if (is_witnessed(frame)) {
    state_.options.witness->see_picture(frame, picture);
  }
  if (is_stored(frame)) {
    awaiting_comparison_[frame] = std::move(picture);
  }
}

void Pictures::compare(const fb::Screenshot& stored) {
  const auto replayed = awaiting_comparison_.extract(stored.frame());
  if (replayed.empty()) {
    return;
  }
  const gpu::Picture& picture = replayed.mapped();
  uint64_t different = uint64_t{stored.width()} * stored.height();
  double psnr = 0;
  if (picture.width == stored.width() && picture.height == stored.height()) {
    const Bytes expected = trace::view(stored.pixels());
    different = 0;
    for (size_t at = 0; at < expected.size(); at += 3) {
      different += std::memcmp(&expected[at], &picture.pixels[at], 3) != 0 ? 1 : 0;
    }
    uint64_t squares = 0;
    for (size_t at = 0; different > 0 && at < expected.size(); ++at) {
      const int error = std::to_integer<int>(expected[at]) - picture.pixels[at];
      squares += static_cast<uint64_t>(error * error);
    }
    psnr = 10 * std::log10(255.0 * 255 * static_cast<double>(expected.size()) /
                           static_cast<double>(std::max<uint64_t>(squares, 1)));
  }
  if (different == 0) {
    ++state_.report.equal_frames;
  } else {
    state_.report.different_frames.push_back({stored.frame(), different, psnr});
  }
}

}  // namespace vkreel::replay
