// Shows a replay's frames, on X11 or Wayland. They come through the host's memory, so the GPU needs
// no window system of its own.
#pragma once

#include <memory>
#include <string>

#include "gpu_support/readback.h"
#include "trace_format/ids.h"

namespace vkreel::replay {

class FrameWindow {
 public:
  // Throws UsageError if there is no display, or no SDL.
  explicit FrameWindow(std::string title);
  ~FrameWindow();

  void show(FrameNumber frame, const gpu::RgbImage& picture);

  // Also keeps the window alive between frames. Cheap enough for every call.
  bool was_closed();

 private:
  struct SdlState;
  std::unique_ptr<SdlState> sdl_;
};

}  // namespace vkreel::replay
