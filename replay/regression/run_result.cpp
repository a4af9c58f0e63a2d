#include "replay/regression/run_result.h"

#include "replay/regression/file_format.h"

namespace vkreel::regression {
namespace {

constexpr FileFormat kResultsFormat{"vkreel results", 2};

}  // namespace

VKREEL_JSON_STRUCT(PlannedCase, name, trace, bytes, shard, inputs)

// "passed" and "summary" are for other programs. They follow from the cases, so are never read.
void to_json(Json& json, const RunResult& value) {
  Json summary;
  for (const CaseStatus status :
       {CaseStatus::Passed, CaseStatus::Failed, CaseStatus::Error, CaseStatus::Updated}) {
    summary[std::string(name_of(status))] = value.count(status);
  }
  json = {{"format", kResultsFormat.name},
          {"version", kResultsFormat.version},
          {"suite", value.suite},
          {"passed", value.verdict() == RunVerdict::Passed},
          {"summary", summary},
          {"notes", value.notes},
          {"shard", value.shard.index},
          {"shards", value.shard.count},
          {"plan", value.plan},
          {"cases", value.cases}};
}

void from_json(const Json& json, RunResult& value) {
  codec::read_member(json, "suite", value.suite);
  codec::read_member(json, "shard", value.shard.index);
  codec::read_member(json, "shards", value.shard.count);
  codec::read_member(json, "notes", value.notes);
  codec::read_member(json, "plan", value.plan);
  codec::read_member(json, "cases", value.cases);
}

RunVerdict RunResult::verdict() const {
  RunVerdict worst = RunVerdict::Passed;
  for (const CaseResult& each : cases) {
    for (const Problem& problem : each.problems) {
      worst = std::max(worst, describe(problem.kind).verdict);
    }
  }
  return worst;
}

RunResult read_run_result(const std::filesystem::path& path) {
  RunResult run;
  kResultsFormat.read(path, [&](Json& json) { json.get_to(run); });
  for (const CaseResult& each : run.cases) {
    CaseResult derived;
    for (const Problem& problem : each.problems) {
      derived.fail(problem.kind, {});
    }
    if (derived.status != (each.status == CaseStatus::Updated ? CaseStatus::Passed : each.status)) {
      throw Error(path.string() + " has a case whose status does not fit its problems");
    }
  }
  return run;
}

}  // namespace vkreel::regression
