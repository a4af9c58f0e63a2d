#include "replay/jobs/replay_result.h"

#include <fmt/format.h>

#include <cmath>

#include "base/text.h"
#include "replay/present/image_diff.h"
#include "trace_format/container/imperfections.h"

namespace vkreel::jobs {

std::vector<std::string> GpuSupport::reasons_for_distrust(const trace::Trace& trace) const {
  std::vector<std::string> reasons;
  for (const portability::UnmetRequirement& limit : unmet.exceeded_limits) {
    reasons.push_back("pictures may be wrong, as the trace wants " + requirement_text(limit));
  }
  for (const std::string& name : trace::harmful_imperfections(trace)) {
    reasons.push_back("the recording is imperfect (" + name + ")");
  }
  return reasons;
}

std::string requirement_text(const portability::UnmetRequirement& requirement) {
  return fmt::format("{}, first at call {}, frame {}, {}", printable(requirement.what),
                     requirement.call, requirement.frame, api::describe(requirement.command).name);
}

std::string ReplayFailure::place() const {
  return call != 0
             ? fmt::format(" at call {}, frame {}, {}", call, frame, api::describe(command).name)
             : "";
}

std::string ReplayFailure::text() const {
  return cause == Cause::Unsupported
             ? fmt::format("replay cannot start: {}. The first call that needs it is {}, {}",
                           message, call, api::describe(command).name)
             : "replay stopped" + place() + ": " + message;
}

// The score is compared as the JSON shows it, so that a tolerance can be copied from there.
bool ReplayResult::is_wrong(const replay::FrameDifference& frame,
                            std::optional<double> tolerance) const {
  const double allowed = tolerance.value_or(report->same_gpu ? 0 : replay::kDefaultTolerance);
  return allowed == 0 || !frame.score || rounded(*frame.score, 1000) > allowed;
}

bool ReplayResult::has_wrong_picture(std::optional<double> tolerance) const {
  return report && std::ranges::any_of(report->different_frames, [&](const auto& frame) {
           return is_wrong(frame, tolerance);
         });
}

bool ReplayResult::has_wrong_result() const {
  return report && report->same_gpu &&
         (report->device_results.first_repeatable() != nullptr ||
          report->query_results.first_repeatable() != nullptr);
}

double percentile(std::vector<double> numbers, size_t percent) {
  std::ranges::sort(numbers);
  return numbers[(numbers.size() * percent + 99) / 100 - 1];
}

double rounded(double value, double steps) { return std::round(value * steps) / steps; }

std::string picture_name(replay::PictureId picture) {
  return picture.swapchain == 0
             ? fmt::format("frame {}", picture.frame)
             : fmt::format("frame {}, swapchain {},", picture.frame, picture.swapchain + 1);
}

}  // namespace vkreel::jobs
