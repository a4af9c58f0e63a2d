// Replays a trace in a supervised child process, so that a crash or a hang becomes a result.
#pragma once

#include "replay/jobs/replay_result.h"

namespace vkreel::replay {
class Replayer;
}

namespace vkreel::jobs {

inline constexpr std::chrono::seconds kDefaultHangTimeout{120};

struct ReplayJob {
  replay::ReplaySettings settings;
  lifetime::Suppressions suppressions;
  bool with_identity = false;
  std::chrono::seconds hang_timeout = kDefaultHangTimeout;  // For one call; 0 is forever.
  std::optional<std::chrono::steady_clock::time_point> deadline;

  // Is called once for each finding that the replay reaches, in order.
  std::function<void(const lifetime::FindingReport&)> on_finding;

  // `drive` and `collect` run in the child, and so does the settings' observer. If the replay has
  // to start again with a survey, that is in a new child.

  // Takes the place of a run to the end of the trace.
  std::function<void(replay::Replayer&)> drive;
  std::optional<CallNumber> last_call;  // How far `drive` will go, for showing progress.

  // Runs after a replay that did not fail. What it returns is given to `receive`, in this process;
  // return_from_child() in messages.h sets both for a typed value.
  std::function<std::string(const replay::ReplayReport&)> collect;
  std::function<void(const std::string&)> receive;
};

// The first attempt assumes the recorded GPU, which costs nothing if that is right. If the GPU
// turns out to differ, a second attempt begins with a survey. Throws UsageError if the settings
// cannot be met.
ReplayResult run_supervised(const trace::Trace& trace, const ReplayJob& job, Progress& progress,
                            std::string_view verb = "replaying");

// Work with atomics or timestamps rightly gives other results each time. So if results differ on
// the recorded GPU, this replays the trace again, and marks those that change as varying.
void find_varying_results(ReplayResult& result, const trace::Trace& trace, const ReplayJob& job,
                          Progress& progress);

struct GpuCheck {
  bool can_replay() const { return !failure && support.unmet.missing.empty(); }

  GpuSupport support;
  std::map<std::string, uint64_t> substitutions;  // Those that are known before a replay.
  std::vector<std::string> untrusted;
  std::optional<std::string> failure;  // Of the survey itself.
};

// Surveys the trace for a GPU, in a supervised child. Throws UsageError if there is no such GPU.
GpuCheck check_gpu(const trace::Trace& trace, const std::string& gpu, Progress& progress);

}  // namespace vkreel::jobs
