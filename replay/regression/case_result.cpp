#include "replay/regression/case_result.h"

#include <fmt/format.h>

#include "base/text.h"
#include "replay/export/finding_json.h"
#include "replay/jobs/replay_result.h"
#include "replay/regression/baseline.h"

namespace vkreel::regression {
namespace {

// These three are in the order of their enums.
constexpr std::array<std::string_view, 4> kCaseStatuses{"passed", "failed", "error", "updated"};
constexpr std::array<std::string_view, 4> kFrameStatuses{"different", "alike", "equal", "kept"};
constexpr auto kProblems = [] {
  using enum RunVerdict;
  constexpr CaseStatus kFailed = CaseStatus::Failed;
  constexpr CaseStatus kError = CaseStatus::Error;
  return std::to_array<ProblemInfo>({
      {"picture", kFailed, Regression, "A frame differs from its baseline."},
      {"memory", kFailed, Regression, "What the device wrote differs from the baseline."},
      {"query", kFailed, Regression, "A query result differs from the baseline."},
      {"finding", kFailed, Regression, "A lifetime finding is not in the baseline."},
      {"budget", kFailed, Regression, "Frames take longer than their budget."},
      {"recording", kFailed, Regression, "The trace is not the run that the baseline knows."},
      {"baseline", kFailed, Regression, "A baseline is missing, or lacks what the case asks for."},
      {"missing-shard", kError, Regression, "The shard that should run the case gave no results."},
      {"replay", kError, FailedReplay, "The replay could not be completed."},
      {"untrusted", kError, FailedReplay, "The replay may be wrong, whatever it is compared with."},
      {"time-limit", kError, FailedReplay, "The case took longer than its limit."},
      {"input", kError, BadInput, "A file or a setting of the case cannot be used."},
  });
}();

constexpr auto kProblemNames = [] {
  std::array<std::string_view, kProblems.size()> names;
  std::ranges::transform(kProblems, names.begin(), &ProblemInfo::name);
  return names;
}();

}  // namespace

void to_json(Json& json, const CaseFinding& finding) {
  json = finding.report;
  json["state"] = finding.is_new ? "new" : "known";
}

void from_json(const Json& json, CaseFinding& finding) {
  json.get_to(finding.report);
  std::string state;
  codec::read_member(json, "state", state);
  finding.is_new = state == "new";
}

VKREEL_JSON_ENUM(CaseStatus, kCaseStatuses)
VKREEL_JSON_ENUM(FrameStatus, kFrameStatuses)
VKREEL_JSON_ENUM(ProblemKind, kProblemNames)
VKREEL_JSON_STRUCT(Problem, kind, message)
VKREEL_JSON_STRUCT(FrameImages::Detail, expected, actual, difference)
VKREEL_JSON_STRUCT(FrameImages, expected, actual, difference, detail)
VKREEL_JSON_STRUCT(FrameResult, frame, swapchain, is_thumbnail, status, size, baseline_size, pixels,
                   score, x, y, images)
VKREEL_JSON_STRUCT(CaseResult, name, trace, status, seconds, problems, notes, gpu, baseline_gpu,
                   tolerance, frames, hashed_frames, thumbnail_frames, results, queries, findings,
                   fixed_findings, suppressed, frame_time_ms, log)

const ProblemInfo& describe(ProblemKind kind) { return kProblems.at(static_cast<size_t>(kind)); }
std::string_view name_of(CaseStatus status) {
  return kCaseStatuses.at(static_cast<size_t>(status));
}
std::string_view name_of(FrameStatus status) {
  return kFrameStatuses.at(static_cast<size_t>(status));
}

std::string FrameResult::text(double tolerance) const {
  const std::string name = (is_thumbnail ? "the thumbnail of " : "") + jobs::picture_name(id());
  if (!score) {
    return fmt::format("{} is {}, but the baseline's is {}", name, size, baseline_size);
  }
  return fmt::format(
      "{} differs in {}, most around ({}, {}), with a score of {:.2f}; {}", name,
      counted(pixels, "pixel"), x, y, *score,
      tolerance == 0 ? "it must be exact" : "the tolerance is " + tolerance_text(tolerance));
}

void CaseResult::fail(ProblemKind kind, std::string message) {
  problems.push_back({kind, std::move(message)});
  status = status == CaseStatus::Error ? status : describe(kind).status;
}

size_t CaseResult::count_pictures(FrameStatus with) const {
  return static_cast<size_t>(std::ranges::count_if(
      frames, [&](const FrameResult& each) { return each.status == with && !each.is_thumbnail; }));
}

}  // namespace vkreel::regression
