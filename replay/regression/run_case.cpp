#include "replay/regression/run_case.h"

#include <fmt/format.h>

#include "base/file.h"
#include "replay/regression/baseline_folder.h"
#include "replay/regression/case_replay.h"
#include "replay/regression/compare_findings.h"
#include "replay/regression/update.h"

namespace vkreel::regression {
namespace {

// An update replaces a damaged baseline, but not one of a later version, which is a UsageError.
std::optional<Baseline> load_baseline(const Case& test, bool is_update, CaseResult& result) {
  recover_baseline(test.baseline);
  try {
    return read_baseline(test.baseline);
  } catch (const UsageError&) {
    throw;
  } catch (const Error& error) {
    if (!is_update) {
      throw Error(std::string(error.what()) + "; restore it, or run with --update");
    }
    result.notes.emplace_back(error.what());
    return std::nullopt;
  }
}

void replay_and_compare(const Case& test, const std::filesystem::path& folder, bool is_update,
                        CaseResult& result) {
  CaseReplay replays(test, result);
  const trace::Trace& trace = replays.trace();
  const std::optional<Baseline> expected = load_baseline(test, is_update, result);
  if (!expected && !is_update) {
    result.fail(ProblemKind::Baseline,
                "there is no baseline at " + test.baseline.string() +
                    "; run this with --update, look at what it writes, and commit that");
    return;
  }
  // A trace with calls missing is judged by the frames that it still has, so it must select and
  // group them as the baseline did.
  const FrameRange frames = trace.ending().is_whole() || !expected ? trace.totals().frame_range()
                                                                   : expected->frame_range();
  CandidateBuilder builder(test, frames, folder, expected && !is_update ? &*expected : nullptr);
  Candidate candidate;
  jobs::ReplayResult replayed = replays.make_candidate(builder, candidate);
  result.gpu = replayed.report && replayed.report->gpu ? replayed.report->gpu->deviceName
                                                       : replayed.support.gpu;
  result.suppressed = replayed.check.suppressed;
  Baseline& actual = candidate.baseline;
  actual.findings = compare_findings(expected.value_or(Baseline()).findings,
                                     std::move(replayed.check.findings), test.fail_on, result);
  if (replayed.failure) {
    return;
  }
  replays.check_trust(replayed, is_update);
  // A replay that cannot be trusted makes no baseline. New findings are no fault of an update.
  if (is_update && result.status == CaseStatus::Error) {
    std::erase_if(result.problems,
                  [](const Problem& each) { return each.kind == ProblemKind::Finding; });
    return;
  }
  actual.trace = test.trace.filename();
  actual.first_frame = trace.totals().first_frame;
  actual.frames = trace.totals().frames;
  actual.complete = replayed.is_complete();
  if (is_update) {
    write_baseline(folder, actual);
    prepare_update(test, expected, candidate, folder, result);
    return;
  }
  const auto cut_after = replayed.check.ending.is_whole()
                             ? std::nullopt
                             : std::optional(actual.first_frame - 1 + replayed.frames);
  compare_with_baseline(
      {test, expected.value(), actual, folder, candidate.index, cut_after, result});
  if (test.frame_budget_ms && result.status != CaseStatus::Error) {
    replays.check_frame_budget(*test.frame_budget_ms);
  }
}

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
    replay_and_compare(test, folder, is_update, result);
  } catch (const std::exception& error) {
    result.fail(ProblemKind::Input, error.what());
  }
  return result;
}

}  // namespace vkreel::regression
