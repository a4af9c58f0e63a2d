#include "ui/cli/replay_verdict.h"

#include "replay/present/image_diff.h"

namespace vkreel::cli {
namespace {

constexpr const char* kDifferences = "differences";

// A result that varies can come out the same twice by chance. While further replays keep showing
// more to vary, it is worth going on.
constexpr int kMostFurtherReplays = 4;

// Each is the call, the recorded hash and the replay's hash.
using Differences = std::set<std::array<uint64_t, 3>>;

bool varies_entirely(const Json& tally) { return tally["different"] == tally["varying"]; }

}  // namespace

bool is_wrong_picture(const Json& result, const Json& frame, std::optional<double> tolerance) {
  const double allowed =
      tolerance.value_or(result["same_gpu"] == true ? 0 : replay::kDefaultTolerance);
  return allowed == 0 || frame["score"].is_null() || frame["score"] > allowed;
}

bool has_wrong_picture(const Json& result, std::optional<double> tolerance) {
  const Json& different = result["stored_frames"]["different"];
  return std::any_of(different.begin(), different.end(),
                     [&](const Json& frame) { return is_wrong_picture(result, frame, tolerance); });
}

bool has_wrong_result(const Json& result) {
  return result["same_gpu"] == true && !std::ranges::all_of(kResultKeys, [&](const char* key) {
           return varies_entirely(result[key]);
         });
}

Json list_different_results(const replay::ReplayReport& report) {
  const auto list = [&](const replay::ResultComparison& tally) {
    Differences differences;
    for (const auto& [call, recorded_hash, hash] : tally.different) {
      differences.insert({call, recorded_hash, hash});
    }
    return Json(report.same_gpu ? differences : Differences());
  };
  return {{kDifferences,
           {{kResultKeys[0], list(report.device_results)},
            {kResultKeys[1], list(report.query_results)}}}};
}

int find_varying_results(Json& result, const trace::Trace& trace,
                         const replay::ReplaySettings& options, const ReplayOptions& given) {
  Json repeated = result.value(kDifferences, Json());
  result.erase(kDifferences);
  if (repeated.is_null() || !result["untrusted"].empty()) {
    return 0;
  }
  replay::ReplaySettings again;
  again.gpu = options.gpu;
  again.faithful = options.faithful;
  again.all_addresses = options.all_addresses;
  again.wait_timeout = options.wait_timeout;
  const CheckOptions checking{.file = given.file};
  for (int round = 0; round < kMostFurtherReplays && has_wrong_result(result); ++round) {
    print_note("results differ from the recording's; replaying again to see whether they vary");
    Progress progress("replaying", trace.totals().calls,
                      given.progress ? Progress::Mode::Lines : Progress::Mode::Bar);
    SupervisedReplay::Hooks hooks;
    hooks.tick = [&](CallNumber call) { progress.show(call); };
    hooks.sum_up = list_different_results;
    Judge judge(trace, checking);
    SupervisedReplay replay(trace, again, judge, std::chrono::seconds(given.timeout), hooks);
    const Json next = replay.run();
    if (!next.contains(kDifferences)) {
      return replay.stop_signal();
    }
    bool has_news = false;
    for (const char* key : kResultKeys) {
      auto left = repeated[key].get<Differences>();
      const auto now = next[kDifferences][key].get<Differences>();
      const size_t varying = std::erase_if(left, [&](auto& each) { return !now.contains(each); });
      Json& tally = result[key];
      tally["varying"] =
          left.empty() ? tally["different"] : Json(tally["varying"].get<size_t>() + varying);
      if (!left.empty()) {
        tally["first_different_after_call"] = left.begin()->front();
      }
      repeated[key] = left;
      has_news |= varying > 0;
    }
    if (!has_news) {
      break;
    }
  }
  return 0;
}

int replay_status(const Json& result, const trace::Ending& ending, const ReplayOptions& given) {
  if (!result["failure"].is_null() || !result["untrusted"].empty()) {
    return kExitIncomplete;
  }
  return has_wrong_picture(result, given.tolerance) || has_wrong_result(result) ||
                 ui::reaches_level(result["findings"], given.fail_on)
             ? kExitFindings
             : status_after_reading(ending);
}

}  // namespace vkreel::cli
