#include "replay/regression/case_replay.h"

#include <fmt/format.h>

#include "replay/present/image_diff.h"

namespace vkreel::regression {

CaseReplay::CaseReplay(const Case& test, CaseResult& result)
    : test_(test),
      result_(result),
      deadline_(std::chrono::steady_clock::now() + test.allowed_time()),
      trace_(test.trace) {}

jobs::ReplayResult CaseReplay::run(jobs::ReplayJob job) {
  job.settings.gpu = test_.gpu;
  job.suppressions = test_.suppressions;
  job.deadline = deadline_;
  // A user who sets a time limit may have a single call that is rightly slow.
  if (test_.time_limit) {
    job.hang_timeout = {};
  }
  jobs::Progress silent;
  jobs::ReplayResult replayed = jobs::run_supervised(trace_, job, silent);
  if (const auto& failure = replayed.failure;
      failure && failure->cause == jobs::ReplayFailure::Cause::Deadline) {
    result_.fail(ProblemKind::TimeLimit, time_limit_text(test_) + failure->place());
  } else if (failure) {
    result_.fail(ProblemKind::Replay, failure->text());
  }
  if (const trace::Ending& ending = replayed.check.ending; !ending.is_whole()) {
    result_.fail(ProblemKind::Input, test_.trace.string() + ": " + ending.text() +
                                         "; restore the trace, or record it again");
  }
  return replayed;
}

jobs::ReplayResult CaseReplay::make_candidate(CandidateBuilder& builder, Candidate& candidate) {
  jobs::ReplayJob job;
  job.settings.observer = &builder;
  job.with_identity = true;
  job.collect = [&](const replay::ReplayReport& report) {
    return codec::to_text(builder.finish(report));
  };
  job.receive = [&](const std::string& message) { Json::parse(message).get_to(candidate); };
  return run(std::move(job));
}

bool CaseReplay::results_vary(jobs::ReplayResult& replayed) const {
  jobs::ReplayJob job;
  job.settings.gpu = test_.gpu;
  jobs::Progress silent;
  jobs::find_varying_results(replayed, trace_, job, silent);
  return !replayed.has_wrong_result();
}

void CaseReplay::check_trust(jobs::ReplayResult& replayed, bool is_update) {
  std::vector<std::string> reasons = replayed.untrusted;
  // If work was skipped because of a finding, that explains any difference from the recording.
  const bool should_match = replayed.report && !replayed.report->has_skipped_work;
  // The recording's frames get a tolerance even on its own GPU: a new driver may change some
  // pixels, and --update must be able to accept that.
  if (should_match &&
      replayed.has_wrong_picture(std::max(test_.tolerance_on(false), replay::kDefaultTolerance))) {
    reasons.emplace_back(
        "it differs from frames that the recording stored, which `vkreel replay` names");
  }
  if (should_match && test_.memory != MemoryRule::Ignore && replayed.has_wrong_result()) {
    if (is_update && !results_vary(replayed)) {
      reasons.emplace_back("its results differ from the recording's, on the same model of GPU");
    } else {
      result_.notes.emplace_back(
          "device results differ from the recording's too; if they vary from run to run, set "
          "memory = \"ignore\"");
    }
  }
  for (const std::string& reason : reasons) {
    const std::string text = "the replay cannot be trusted: " + reason;
    if (test_.allow_untrusted) {
      result_.notes.push_back(text);
    } else {
      result_.fail(ProblemKind::Untrusted, text);
    }
  }
  if (!replayed.is_complete() && replayed.check.ending.is_whole()) {
    result_.notes.push_back(trace_.ending().text());
  }
}

void CaseReplay::check_frame_budget(double budget_ms) {
  // The mean or the median would hide a stutter, and the worst frame only shows the machine's
  // noise.
  constexpr size_t kPercentile = 95;
  if (trace_.totals().frames < 2) {
    result_.notes.emplace_back("the trace has too few frames to hold against the budget");
    return;
  }
  const std::optional<replay::ReplayReport> report = run({}).report;
  if (result_.status == CaseStatus::Error || !report || report->frame_milliseconds.size() < 2) {
    return;
  }
  // The first frame is left out, since it includes the program's loading.
  const std::vector<double>& times = report->frame_milliseconds;
  const double time =
      jobs::rounded(jobs::percentile({times.begin() + 1, times.end()}, kPercentile), 1000);
  result_.frame_time_ms = time;
  const std::string text = fmt::format(
      "{}% of the frames take up to {:.2f} ms; the budget is {} ms", kPercentile, time, budget_ms);
  if (time > budget_ms) {
    result_.fail(ProblemKind::Budget, text);
  } else {
    result_.notes.push_back(text);
  }
}

std::string time_limit_text(const Case& test) {
  return fmt::format("the time limit of {} s ran out", test.time_limit.value_or(kDefaultTimeLimit));
}

}  // namespace vkreel::regression
