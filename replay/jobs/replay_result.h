// All that a supervised replay found, and the rules that say whether the replay was right.
#pragma once

#include "replay/engine/report.h"
#include "replay/jobs/check_job.h"

namespace vkreel::jobs {

// How well a GPU suits a trace, as far as a survey can tell without replaying it.
struct GpuSupport {
  // Why a replay may be wrong, each as a sentence: exceeded limits and the trace's imperfections.
  std::vector<std::string> reasons_for_distrust(const trace::Trace& trace) const;

  std::optional<std::string> gpu;  // Of the last device; none if the trace creates none.
  portability::UnmetRequirements unmet;
  std::map<std::string, uint64_t> dropped_features;  // On how many devices each is left out.
};

// "feature X, first at call 12, frame 1, vkCreateImage"
std::string requirement_text(const portability::UnmetRequirement& requirement);

struct ReplayFailure {
  enum class Cause : uint8_t {
    Error,        // A call could not be reproduced, or the driver crashed or hung.
    Unsupported,  // The GPU lacks something, so the replay never started.
    Interrupted,  // By a signal, or by closing the window.
    Deadline,
  };

  // " at call 12, frame 1, vkQueueSubmit"; empty if it was at no call.
  std::string place() const;
  // "replay stopped at call 12, frame 1, vkQueueSubmit: ..."
  std::string text() const;

  Cause cause = Cause::Error;
  std::string message;
  CallNumber call = 0;  // If it is 0, the frame and the command mean nothing.
  FrameNumber frame = 0;
  api::Command command{};
};

struct ReplayResult {
  // Whether the whole trace was replayed, up to the program's exit.
  bool is_complete() const { return !failure && check.ending.kind == trace::End::Exited; }

  // The recorded GPU model must give every pixel again, unless there is a tolerance; another GPU
  // may rightly draw a little differently.
  bool is_wrong(const replay::FrameDifference& frame, std::optional<double> tolerance) const;
  bool has_wrong_picture(std::optional<double> tolerance = {}) const;

  // Whether a result differs on the recorded GPU model, and was not seen to vary from run to run.
  bool has_wrong_result() const;

  CheckResult check;
  std::optional<ReplayFailure> failure;
  int stop_signal = 0;  // The signal that interrupted this replay, or one that repeated it.
  uint64_t calls = 0;
  uint64_t frames = 0;
  GpuSupport support;

  // Why the pictures and results may be wrong. It includes the reasons in the report.
  std::vector<std::string> untrusted;

  // It is there unless the replay crashed or never started, so always if there is no failure.
  std::optional<replay::ReplayReport> report;
  std::map<AllocatorId, std::string> allocator_names;  // Of all that the report mentions.
};

// By nearest rank. There must be some numbers.
double percentile(std::vector<double> numbers, size_t percent);

// To the nearest multiple of 1 / `steps`.
double rounded(double value, double steps);

// "frame 50", or "frame 50, swapchain 2,".
std::string picture_name(replay::PictureId picture);

}  // namespace vkreel::jobs
