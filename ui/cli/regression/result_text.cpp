// Results in words, for the terminal and the reports.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include "base/text.h"
#include "ui/cli/regression/reports.h"

namespace vkreel::regression {

std::string case_summary(const CaseResult& result) {
  std::vector<std::string> parts;
  const auto add = [&](uint64_t count, std::string_view noun, std::string_view rest = "") {
    if (count > 0) {
      parts.push_back(counted(count, noun).append(rest));
    }
  };
  for (const FrameStatus status :
       {FrameStatus::Different, FrameStatus::Alike, FrameStatus::Equal, FrameStatus::Kept}) {
    add(result.count_pictures(status), "picture", fmt::format(" {}", name_of(status)));
  }
  add(result.hashed_frames, "frame", " equal by hash");
  add(result.thumbnail_frames, "frame", " alike by thumbnail");
  add(result.results, "device result");
  add(result.queries, "query result");
  const auto new_findings =
      static_cast<size_t>(std::ranges::count_if(result.findings, &CaseFinding::is_new));
  add(new_findings, "new finding");
  add(result.findings.size() - new_findings, "known finding");
  add(result.fixed_findings.size(), "fixed finding");
  add(result.suppressed, "fault", " suppressed");
  return parts.empty() && result.problems.empty() ? "no findings, and nothing else to compare"
                                                  : fmt::to_string(fmt::join(parts, ", "));
}

std::vector<std::string> case_lines(const CaseResult& result) {
  std::vector<std::string> lines;
  std::ranges::transform(result.problems, std::back_inserter(lines), &Problem::message);
  if (result.baseline_gpu) {
    lines.push_back("the baseline is from another GPU, " + *result.baseline_gpu +
                    (result.frames.empty() ? ""
                                           : ", so the tolerance is " +
                                                 tolerance_text(result.tolerance.value_or(0))));
  }
  for (const lifetime::FindingIdentity& fixed : result.fixed_findings) {
    const std::string function = fixed.functions.substr(0, fixed.functions.find(';'));
    lines.push_back(fmt::format("fixed: {}{}{}", fixed.fault,
                                fixed.name.empty() ? "" : " \"" + fixed.name + "\"",
                                fixed.functions.empty() ? "" : ", in " + function));
  }
  if (!result.fixed_findings.empty() && result.status != CaseStatus::Updated) {
    lines.emplace_back("run with --update, so that what is fixed fails if it comes back");
  }
  lines.insert(lines.end(), result.notes.begin(), result.notes.end());
  return lines;
}

std::string run_title(const RunResult& run) {
  return run.shard.count == 1
             ? run.suite
             : fmt::format("{}, shard {}/{}", run.suite, run.shard.index, run.shard.count);
}

std::string run_summary(const RunResult& run) {
  const size_t errors = run.count(CaseStatus::Error);
  const size_t updated = run.count(CaseStatus::Updated);
  return fmt::format("{} passed, {} failed{}{}", run.count(CaseStatus::Passed),
                     run.count(CaseStatus::Failed),
                     errors > 0 ? ", " + counted(errors, "error") : "",
                     updated > 0 ? fmt::format(", {} updated", updated) : "");
}

}  // namespace vkreel::regression
