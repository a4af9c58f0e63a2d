// From the JSON of a replay to its exit code.
#pragma once

#include "ui/cli/supervised_replay.h"

namespace vkreel::cli {

// The keys of a replay's JSON that count results.
inline constexpr std::array kResultKeys{"device_writes", "query_results"};

// Of an item of "stored_frames.different". The recorded GPU model must give every pixel again,
// unless there is a tolerance; another may rightly draw a little differently.
bool is_wrong_picture(const Json& result, const Json& frame, std::optional<double> tolerance);
bool has_wrong_picture(const Json& result, std::optional<double> tolerance);

// Whether a result differs on the recorded GPU model, and was not seen to vary from run to run.
bool has_wrong_result(const Json& result);

// For SupervisedReplay::Hooks::sum_up. Adds the key that find_varying_results() takes out again.
Json list_different_results(const replay::ReplayReport& report);

// Work with atomics or timestamps rightly gives other results each time. So if results differ on
// the recorded GPU, this replays the trace again, and counts those that change as "varying".
// Returns the signal that interrupted it, or 0.
int find_varying_results(Json& result, const trace::Trace& trace,
                         const replay::ReplaySettings& options, const ReplayOptions& given);

int replay_status(const Json& result, const trace::Ending& ending, const ReplayOptions& given);

}  // namespace vkreel::cli
