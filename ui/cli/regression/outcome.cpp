#include "ui/cli/regression/outcome.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "base/text.h"
#include "ui/cli/commands.h"
#include "ui/cli/replay_output.h"
#include "ui/text/findings.h"

namespace vkreel::regression {
namespace {

using cli::kExitFindings;
using cli::kExitIncomplete;
using cli::kExitUsage;

constexpr auto kProblems = std::to_array<ProblemInfo>({
    {Problem::Picture, "picture", "A frame differs from its baseline.", "failed", kExitFindings},
    {Problem::Memory, "memory", "What the device wrote differs from the baseline.", "failed",
     kExitFindings},
    {Problem::Query, "query", "A query result differs from the baseline.", "failed", kExitFindings},
    {Problem::Finding, "finding", "A lifetime finding is not in the baseline.", "failed",
     kExitFindings},
    {Problem::Budget, "budget", "Frames take longer than their budget.", "failed", kExitFindings},
    {Problem::Recording, "recording", "The trace is not the run that the baseline knows.", "failed",
     kExitFindings},
    {Problem::Baseline, "baseline", "A baseline is missing, or lacks what the case asks for.",
     "failed", kExitFindings},
    {Problem::MissingShard, "missing-shard", "The shard that should run the case gave no results.",
     "error", kExitFindings},
    {Problem::Replay, "replay", "The replay could not be completed.", "error", kExitIncomplete},
    {Problem::Untrusted, "untrusted", "The replay may be wrong, whatever it is compared with.",
     "error", kExitIncomplete},
    {Problem::TimeLimit, "time-limit", "The case took longer than its limit.", "error",
     kExitIncomplete},
    {Problem::Input, "input", "A file or a setting of the case cannot be used.", "error",
     kExitUsage},
});

}  // namespace

ProblemInfo describe_problem(const std::string& name) {
  const auto info = std::ranges::find(kProblems, name, &ProblemInfo::name);
  return info != kProblems.end() ? *info : throw Error("'" + name + "' is no kind of problem");
}

Json new_outcome(const std::string& name, const std::string& trace) {
  const Json none = Json::array();
  return {{"name", name},
          {"trace", trace},
          {"status", "passed"},
          {"seconds", 0.0},
          {"problems", none},
          {"notes", none},
          {"gpu", nullptr},
          {"baseline_gpu", nullptr},
          {"tolerance", nullptr},
          {"frames", none},
          {"hashed_frames", 0U},
          {"thumbnail_frames", 0U},
          {"results", 0U},
          {"queries", 0U},
          {"findings", none},
          {"fixed_findings", none},
          {"suppressed", 0U},
          {"frame_time_ms", nullptr},
          {"log", ""}};
}

Json new_frame(replay::PictureId id, const char* status) {
  return {{"frame", id.frame},
          {"swapchain", id.swapchain + 1},
          {"is_thumbnail", false},
          {"status", status},
          {"size", ""},
          {"baseline_size", ""},
          {"pixels", 0},
          {"score", nullptr},
          {"x", 0},
          {"y", 0},
          {"images", nullptr}};
}

replay::PictureId picture_of(const Json& frame) {
  return {frame["frame"], frame["swapchain"].get<uint32_t>() - 1};
}

void add_problem(Json& outcome, Problem kind, const std::string& message) {
  const ProblemInfo& info = *std::ranges::find(kProblems, kind, &ProblemInfo::kind);
  outcome["problems"].push_back({{"kind", info.name}, {"message", message}});
  outcome["status"] = outcome["status"] == "error" ? "error" : info.status;
}

int exit_code_of(const Json& outcomes) {
  std::set<int> codes;
  for (const Json& outcome : outcomes) {
    for (const Json& problem : outcome["problems"]) {
      codes.insert(describe_problem(problem["kind"]).exit_code);
    }
  }
  return codes.empty()                   ? cli::kExitOk
         : codes.contains(kExitFindings) ? kExitFindings
                                         : *codes.rbegin();
}

std::string outcome_text(const Json& outcome) {
  std::vector<std::string> parts;
  const auto add = [&](size_t count, std::string_view noun, std::string_view rest = "") {
    if (count > 0) {
      parts.push_back(counted(count, noun).append(rest));
    }
  };
  for (const char* status : {"different", "alike", "equal", "kept"}) {
    // The worst thumbnail stands for many frames, which its problem names.
    const auto count = std::ranges::count_if(outcome["frames"], [&](const Json& frame) {
      return frame["status"] == status && frame["is_thumbnail"] == false;
    });
    add(static_cast<size_t>(count), "picture", std::string(" ") + status);
  }
  add(outcome["hashed_frames"], "frame", " equal by hash");
  add(outcome["thumbnail_frames"], "frame", " alike by thumbnail");
  add(outcome["results"], "device result");
  add(outcome["queries"], "query result");
  add(count_with(outcome["findings"], "state", "new"), "new finding");
  add(count_with(outcome["findings"], "state", "known"), "known finding");
  add(outcome["fixed_findings"].size(), "fixed finding");
  add(outcome["suppressed"], "fault", " suppressed");
  return parts.empty() && outcome["problems"].empty() ? "no findings, and nothing else to compare"
                                                      : fmt::to_string(fmt::join(parts, ", "));
}

std::string frame_text(const Json& frame, const Json& tolerance) {
  const std::string name =
      (frame["is_thumbnail"] == true ? "the thumbnail of " : "") +
      jobs::picture_name({frame["frame"], frame["swapchain"].get<uint32_t>() - 1});
  if (frame["score"].is_null()) {
    return fmt::format("{} is {}, but the baseline's is {}", name, frame["size"].get<std::string>(),
                       frame["baseline_size"].get<std::string>());
  }
  return fmt::format("{} differs in {}, most around ({}, {}), with a score of {:.2f}; {}", name,
                     counted(frame["pixels"], "pixel"), frame["x"].dump(), frame["y"].dump(),
                     frame["score"].get<double>(),
                     tolerance == 0 ? "it must be exact" : "the tolerance is " + tolerance.dump());
}

std::vector<std::string> outcome_lines(const Json& outcome) {
  std::vector<std::string> lines;
  for (const Json& problem : outcome["problems"]) {
    lines.push_back(problem["message"]);
  }
  if (const Json& other = outcome["baseline_gpu"]; !other.is_null()) {
    lines.push_back(fmt::format(
        "the baseline is from another GPU, {}{}", other.get<std::string>(),
        outcome["frames"].empty() ? "" : ", so the tolerance is " + outcome["tolerance"].dump()));
  }
  for (const Json& traits : outcome["fixed_findings"]) {
    const std::string name = traits["name"];
    const std::string functions = traits["functions"];
    lines.push_back(
        fmt::format("fixed: {}{}{}", traits["fault"].get<std::string>(),
                    name.empty() ? "" : " \"" + name + "\"",
                    functions.empty() ? "" : ", in " + functions.substr(0, functions.find(';'))));
  }
  if (!outcome["fixed_findings"].empty() && outcome["status"] != "updated") {
    lines.emplace_back("run with --update, so that what is fixed fails if it comes back");
  }
  lines.insert(lines.end(), outcome["notes"].begin(), outcome["notes"].end());
  return lines;
}

}  // namespace vkreel::regression
