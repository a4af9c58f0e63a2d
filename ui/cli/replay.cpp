#include "ui/cli/check.h"
#include "ui/cli/replay_output.h"

namespace vkreel::cli {
namespace {

jobs::ReplayJob job_for(const trace::Trace& trace, const ReplayOptions& given) {
  jobs::ReplayJob job;
  replay::ReplaySettings& settings = job.settings = given.settings;
  if (!settings.device_results.empty()) {
    make_directories(settings.device_results);
  }
  job.hang_timeout = given.hang_timeout;
  if (job.hang_timeout.count() > 0) {
    settings.wait_timeout =
        std::min(settings.wait_timeout, std::chrono::milliseconds(job.hang_timeout) / 2);
  }
  if (settings.window && trace.totals().frames == 0) {
    print_note("the trace has no frames, so there will be no window");
  }
  if (!given.screenshots.empty()) {
    settings.screenshots = FrameSet(given.screenshots);
    settings.screenshots.resolve(trace.totals().frame_range());
    if (trace.totals().frames == 0) {
      print_note("the trace has no frames, so there will be no screenshots");
    }
  }
  job.suppressions = lifetime::Suppressions::from_files(given.suppressions);
  return job;
}

std::vector<std::string> problems_for_sarif(const jobs::ReplayResult& result) {
  std::vector<std::string> problems;
  if (result.failure) {
    problems.push_back("the replay stopped: " + result.failure->message);
  }
  for (const std::string& reason : result.untrusted) {
    problems.push_back("the replay cannot be trusted: " + reason);
  }
  return problems;
}

void explain_failure(const jobs::ReplayResult& result) {
  print_error(result.failure->text());
  if (const auto& missing = result.support.unmet.missing; !missing.empty()) {
    print_note(std::ranges::any_of(missing, &portability::UnmetRequirement::needs_recorded_driver)
                   ? "this trace is for the GPU and driver that recorded it"
                   : "try another --gpu, or record again with --portable-to and this machine's "
                     "`vkreel doctor --json`");
  }
}

}  // namespace

int run_replay(const ReplayOptions& given) {
  const trace::Trace trace(given.file);
  jobs::ReplayJob job = job_for(trace, given);
  require_writable_sarif(given);
  TerminalProgress progress = TerminalProgress::with_lines_if(given.progress);
  size_t printed = 0;
  if (!given.json) {
    job.on_finding = [&](const lifetime::FindingReport& finding) {
      progress.erase_bar();
      print_line(ui::finding_text(finding, ++printed, styled));
      flush_results();
    };
  }
  jobs::ReplayResult result = jobs::run_supervised(trace, job, progress);
  jobs::find_varying_results(result, trace, job, progress);
  if (given.json) {
    print_json(replay_to_json(result));
  } else {
    while (printed < result.check.findings.size()) {
      job.on_finding(result.check.findings[printed]);
    }
    print_summary(result, given);
  }
  if (result.stop_signal != 0) {
    print_note("replay interrupted" + (result.failure ? result.failure->place() : ""));
    return kSignalStatusBase + result.stop_signal;
  }
  finish_check(given, result.check, result.is_complete(), problems_for_sarif(result));
  print_ending(trace, result.check.ending);
  if (result.failure) {
    explain_failure(result);
    return kExitIncomplete;
  }
  if (!result.untrusted.empty()) {
    print_error("this replay cannot be trusted: " + result.untrusted.front());
    return kExitIncomplete;
  }
  return result.has_wrong_picture(given.tolerance) || result.has_wrong_result() ||
                 result.check.fails(given.fail_on)
             ? kExitFindings
             : status_after_reading(result.check.ending);
}

}  // namespace vkreel::cli
