#include "ui/cli/gpu_fit.h"
#include "ui/cli/replay_summary.h"
#include "ui/cli/replay_verdict.h"

namespace vkreel::cli {
namespace {

replay::ReplaySettings options_for(const trace::Trace& trace, const ReplayOptions& given) {
  replay::ReplaySettings options{
      given.gpu,      {},           given.output,         given.validate,
      given.faithful, given.window, given.device_results, given.all_addresses};
  if (!given.device_results.empty()) {
    make_directories(given.device_results);
  }
  if (given.timeout > 0) {
    options.wait_timeout =
        std::min(options.wait_timeout, std::chrono::milliseconds(given.timeout * uint64_t{500}));
  }
  if (given.window && trace.totals().frames == 0) {
    print_note("the trace has no frames, so there will be no window");
  }
  if (!given.screenshots.empty()) {
    options.screenshots = FrameSet(given.screenshots);
    options.screenshots.resolve(trace.totals().frame_range());
    if (trace.totals().frames == 0) {
      print_note("the trace has no frames, so there will be no screenshots");
    }
  }
  return options;
}

void explain_failure(const Json& result) {
  if (result["failure"].is_null()) {
    return;
  }
  print_error(failure_text(result));
  if (!result["missing"].empty()) {
    const bool is_bound =
        lacks_text(result).find(portability::kRecordedDriver) != std::string::npos;
    print_note(is_bound
                   ? "this trace is for the GPU and driver that recorded it"
                   : "try another --gpu, or record again with --portable-to and this machine's "
                     "`vkreel doctor --json`");
  }
}

}  // namespace

int run_replay(const ReplayOptions& given) {
  const trace::Trace trace(given.file);
  const replay::ReplaySettings options = options_for(trace, given);
  Judge judge(trace, given);
  Progress progress("replaying", trace.totals().calls,
                    given.progress ? Progress::Mode::Lines : Progress::Mode::Bar);
  size_t printed = 0;
  const auto print = [&](const Json& finding, size_t number) {
    if (!given.json) {
      progress.clear();
      print_finding(finding, printed = number);
      flush_results();
    }
  };
  SupervisedReplay replay(trace, options, judge, std::chrono::seconds(given.timeout),
                          {print, [&](CallNumber call) { progress.show(call); },
                           [&] { progress.clear(); }, list_different_results});
  Json result = replay.run();
  const int later_signal = find_varying_results(result, trace, options, given);
  if (given.json) {
    print_line(codec::to_text(result, 2));
  } else {
    while (printed < result["findings"].size()) {
      print(result["findings"][printed], printed + 1);
    }
    print_summary(result, given);
  }
  if (const int signal = std::max(replay.stop_signal(), later_signal); signal != 0) {
    print_note("replay interrupted" + (later_signal != 0 ? "" : failure_place(result["failure"])));
    return kSignalStatusBase + signal;
  }
  judge.conclude(result, replay.ending());
  print_ending(trace, replay.ending());
  explain_failure(result);
  if (result["failure"].is_null() && !result["untrusted"].empty()) {
    print_error("this replay cannot be trusted: " + result["untrusted"][0].get<std::string>());
  }
  return replay_status(result, replay.ending(), given);
}

}  // namespace vkreel::cli
