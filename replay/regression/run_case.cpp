#include "replay/regression/run_case.h"

#include <fmt/format.h>

#include "base/file.h"
#include "replay/jobs/replay_job.h"
#include "replay/regression/comparison.h"

namespace vkreel::regression {
namespace {

// The case's time limit counts from the construction, and covers all its replays.
class CaseRun {
 public:
  // Throws Error if the trace cannot be read.
  CaseRun(const Case& test, bool is_update, CaseResult& result)
      : test_(test), is_update_(is_update), result_(result), trace_(test.trace) {}

  void run(const std::filesystem::path& folder) {
    const std::optional<Baseline> expected = load_baseline();
    if (!expected && !is_update_) {
      result_.fail(ProblemKind::Baseline,
                   "there is no baseline at " + test_.baseline.string() +
                       "; run this with --update, look at what it writes, and commit that");
      return;
    }
    Candidate candidate;
    jobs::ReplayResult replayed = make_candidate(expected, folder, candidate);
    result_.gpu = replayed.report && replayed.report->gpu ? replayed.report->gpu->deviceName
                                                          : replayed.support.gpu;
    result_.suppressed = replayed.check.suppressed;
    Baseline& actual = candidate.baseline;
    actual.findings = compare_findings(expected.value_or(Baseline()).findings,
                                       std::move(replayed.check.findings), test_.fail_on, result_);
    if (replayed.failure) {
      return;
    }
    check_trust(replayed);
    // A replay that cannot be trusted makes no baseline. New findings are no fault of an update.
    if (is_update_ && result_.status == CaseStatus::Error) {
      std::erase_if(result_.problems,
                    [](const Problem& each) { return each.kind == ProblemKind::Finding; });
      return;
    }
    actual.trace = test_.trace.filename();
    actual.first_frame = trace_.totals().first_frame;
    actual.frames = trace_.totals().frames;
    actual.complete = replayed.is_complete();
    if (is_update_) {
      write_baseline(folder, actual);
      prepare_update(test_, expected, candidate, folder, result_);
      return;
    }
    const auto cut_after = replayed.check.ending.is_whole()
                               ? std::nullopt
                               : std::optional(actual.first_frame - 1 + replayed.frames);
    compare_with_baseline(
        {test_, expected.value(), actual, folder, candidate.index, cut_after, result_});
    if (test_.frame_budget_ms && result_.status != CaseStatus::Error) {
      check_frame_budget(*test_.frame_budget_ms);
    }
  }

 private:
  using Clock = std::chrono::steady_clock;

  // An update replaces a damaged baseline, but not one of a later version, which is a UsageError.
  std::optional<Baseline> load_baseline() {
    recover_baseline(test_.baseline);
    try {
      return read_baseline(test_.baseline);
    } catch (const UsageError&) {
      throw;
    } catch (const Error& error) {
      if (!is_update_) {
        throw Error(std::string(error.what()) + "; restore it, or run with --update");
      }
      result_.notes.emplace_back(error.what());
      return std::nullopt;
    }
  }

  // Reports the problems that the replay has whatever the baseline says.
  jobs::ReplayResult run_replay(jobs::ReplayJob job) {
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

  // Fills in the candidate, unless the replay fails.
  jobs::ReplayResult make_candidate(const std::optional<Baseline>& expected,
                                    const std::filesystem::path& folder, Candidate& candidate) {
    // A trace with calls missing is judged by the frames that it still has, so it must select and
    // group them as the baseline did.
    const FrameRange frames = trace_.ending().is_whole() || !expected
                                  ? trace_.totals().frame_range()
                                  : expected->frame_range();
    CandidateBuilder builder(test_, frames, folder, expected && !is_update_ ? &*expected : nullptr);
    jobs::ReplayJob job;
    job.settings.observer = &builder;
    job.with_identity = true;
    job.collect = [&](const replay::ReplayReport& report) {
      return codec::to_text(builder.finish(report));
    };
    job.receive = [&](const std::string& message) { Json::parse(message).get_to(candidate); };
    return run_replay(std::move(job));
  }

  bool results_vary(jobs::ReplayResult& replayed) const {
    jobs::ReplayJob job;
    job.settings.gpu = test_.gpu;
    jobs::Progress silent;
    jobs::find_varying_results(replayed, trace_, job, silent);
    return !replayed.has_wrong_result();
  }

  // For a replay that did not fail: reports every reason why it may be wrong.
  void check_trust(jobs::ReplayResult& replayed) {
    std::vector<std::string> reasons = replayed.untrusted;
    // If work was skipped because of a finding, that explains any difference from the recording.
    const bool should_match = replayed.report && !replayed.report->has_skipped_work;
    // The recording's frames get a tolerance even on its own GPU: a new driver may change some
    // pixels, and --update must be able to accept that.
    if (should_match && replayed.has_wrong_picture(
                            std::max(test_.tolerance_on(false), replay::kDefaultTolerance))) {
      reasons.emplace_back(
          "it differs from frames that the recording stored, which `vkreel replay` names");
    }
    if (should_match && test_.memory != MemoryRule::Ignore && replayed.has_wrong_result()) {
      if (is_update_ && !results_vary(replayed)) {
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

  // Replays again with no read-back, since reading a picture back stalls its frame.
  void check_frame_budget(double budget_ms) {
    // The mean or the median would hide a stutter, and the worst frame only shows the machine's
    // noise.
    constexpr size_t kPercentile = 95;
    if (trace_.totals().frames < 2) {
      result_.notes.emplace_back("the trace has too few frames to hold against the budget");
      return;
    }
    const std::optional<replay::ReplayReport> report = run_replay({}).report;
    if (result_.status == CaseStatus::Error || !report || report->frame_milliseconds.size() < 2) {
      return;
    }
    // The first frame is left out, since it includes the program's loading.
    const std::vector<double>& times = report->frame_milliseconds;
    const double time =
        jobs::rounded(jobs::percentile({times.begin() + 1, times.end()}, kPercentile), 1000);
    result_.frame_time_ms = time;
    const std::string text =
        fmt::format("{}% of the frames take up to {:.2f} ms; the budget is {} ms", kPercentile,
                    time, budget_ms);
    if (time > budget_ms) {
      result_.fail(ProblemKind::Budget, text);
    } else {
      result_.notes.push_back(text);
    }
  }

  const Case& test_;
  const bool is_update_;
  CaseResult& result_;
  const Clock::time_point deadline_ = Clock::now() + test_.allowed_time();
  const trace::Trace trace_;
};

}  // namespace

CaseResult run_case(const Case& test, const std::filesystem::path& folder, bool is_update) {
  CaseResult result{test.name, test.trace};
  if (test.is_orphan) {
    result.fail(ProblemKind::Recording,
                fmt::format("its trace is gone; restore {}, or delete {} to stop testing it",
                            test.trace.string(), test.baseline.string()));
    return result;
  }
  try {
    make_directories(folder);
    CaseRun(test, is_update, result).run(folder);
  } catch (const std::exception& error) {
    result.fail(ProblemKind::Input, error.what());
  }
  return result;
}

std::string time_limit_text(const Case& test) {
  return fmt::format("the time limit of {} s ran out", test.time_limit.value_or(kDefaultTimeLimit));
}

}  // namespace vkreel::regression
