// Stores what the program really presented, as ground truth for a replay.
#pragma once

#include <map>
#include <mutex>

#include "capture_layer/call.h"
#include "capture_layer/swapchain_usage.h"
#include "gpu_support/readback.h"
#include "trace_format/frame_set.h"

namespace vkreel::layer {

class Screenshots {
 public:
  using Pictures = std::map<uint32_t, gpu::RgbImage>;  // By index in pSwapchains.

  explicit Screenshots(FrameSet frames) : frames_(std::move(frames)) {}

  // Writes a present's record. Presents are numbered in the order of their records.
  FrameNumber write_present(Call& call, const trace::CallHeader& header, Bytes arguments);

  // Returns false, without passing the call down, if a screenshot needs no change to it.
  bool pass_down_with_copy_usage(const DriverCall& call) {
    return !frames_.empty() && usage_.pass_down_with_copy_usage(call);
  }

  // Takes the frame's screenshot, if it is wanted.
  void before_present(Call& call, FrameNumber frame);

  // Remembers the swapchain that a call has just created.
  void track_swapchain(Call& call);

  // Which frame is the last is known only when a device or the process ends.
  bool has_last() const { return frames_.has_last(); }
  void write_last(trace::Stream& stream);

 private:
  static Pictures capture(Call& call);

  const FrameSet frames_;
  SwapchainUsage usage_;
  std::mutex mutex_;
  FrameNumber presents_ = 0;
  FrameNumber last_frame_ = 0;
  Pictures last_pictures_;
};

}  // namespace vkreel::layer
