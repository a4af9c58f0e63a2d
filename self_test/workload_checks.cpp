#include "self_test/workload_checks.h"

#include <fmt/format.h>

#include "base/error.h"
#include "base/text.h"
#include "self_test/framing.h"
#include "self_test/planted_bugs.h"

namespace vkreel::self_test {
namespace {

constexpr int kComparisons = 4;
constexpr uint32_t kFirstKeptRound = 3;
constexpr const char* kNoTrace = "there is no recording";
constexpr const char* kNoMemoryType = "no host-visible memory type could be used";

std::string mismatch_text(const Mismatch& mismatch) {
  return fmt::format("the {} result of round {} {}", mismatch.id.is_drawn ? "graphics" : "compute",
                     mismatch.id.round, mismatch.problem);
}

}  // namespace

CheckResult WorkloadChecks::run_bare() {
  const std::vector<ResultId> wanted = results_in(runner_.run_workload("bare", {"work"}));
  CheckResult result = evaluate("bare", wanted, compare_read_backs(runner_.path("bare"), wanted));
  result.detail.insert(0, "without vkreel, ");
  return result;
}

CheckResult WorkloadChecks::record() {
  recorded_ = results_in(runner_.record_workload("record", {"work"}));
  CheckResult result =
      evaluate("record", recorded_, compare_read_backs(runner_.path("record"), recorded_));
  const std::string trace = runner_.trace("record");
  if (const Json flaws = runner_.vkreel("info", {"info", trace}).at("imperfections");
      !flaws.empty()) {
    throw Error("the trace has imperfections: " + codec::to_text(flaws));
  }
  require_no_finding(runner_.vkreel("check", {"check", trace}, {0, 1}), "the correct work");
  return result;
}

CheckResult WorkloadChecks::replay() {
  return recorded_.empty() ? CheckResult{Status::NotRun, kNoTrace}
                           : replay_trace("replay", runner_.trace("record"), recorded_);
}

CheckResult WorkloadChecks::trim() {
  if (recorded_.empty()) {
    return {Status::NotRun, kNoTrace};
  }
  // Not every GPU can present, so the frames are added here. The first is the set-up.
  add_frames(runner_.trace("record"), runner_.trace("framed"));
  runner_.vkreel("trim", {"trim", runner_.trace("framed"), "--frames",
                          fmt::format("{}-{}", kFirstKeptRound + 1, kRounds + 1), "--gpu",
                          runner_.gpu(), "-o", runner_.trace("trim")});
  std::vector<ResultId> kept;
  std::vector<ResultId> omitted;
  for (const ResultId& id : recorded_) {
    (id.round >= kFirstKeptRound ? kept : omitted).push_back(id);
  }
  CheckResult result = replay_trace("trim-replay", runner_.trace("trim"), kept);
  if (compare_device_results(runner_.path("trim-replay"), omitted).size() != omitted.size()) {
    throw Error("the trim still runs the rounds that it should have left out");
  }
  return result;
}

CheckResult WorkloadChecks::time_memory_types() {
  note_timings(runner_.run_workload("timing-bare", {"time"}), &MemoryType::bare);
  const size_t count =
      note_timings(runner_.record_workload("timing-recorded", {"time"}), &MemoryType::recorded);
  return {Status::Pass, counted(count, "memory type") + ", bare and recorded"};
}

// Returns how many memory types were timed.
size_t WorkloadChecks::note_timings(const Json& notes,
                                    std::optional<Timings> MemoryType::* timings) {
  size_t count = 0;
  for (const Json& type : notes.at("memory_types")) {
    if (!type.contains("unsupported")) {
      report_.memory_type(type.at("index")).*timings = type.get<Timings>();
      ++count;
    }
  }
  if (count == 0) {
    throw Error(kNoMemoryType);
  }
  return count;
}

std::vector<ResultId> WorkloadChecks::results_in(const Json& notes) {
  std::vector<ResultId> results;
  for (const Json& type : notes.at("memory_types")) {
    if (type.contains("unsupported")) {
      CheckResult& result = report_.memory_type(type.at("index")).result;
      if (result.status != Status::Fail) {
        result = {Status::NotSupported, type["unsupported"]};
      }
      continue;
    }
    for (uint32_t round = 1; round <= kRounds; ++round) {
      results.push_back({type.at("index"), round, false});
      if (notes.at("draws") == true) {
        results.push_back({type.at("index"), round, true});
      }
    }
  }
  if (results.empty()) {
    throw Error(kNoMemoryType);
  }
  return results;
}

CheckResult WorkloadChecks::replay_trace(const std::string& step, const std::string& trace,
                                         std::span<const ResultId> wanted) {
  const Json replayed = runner_.vkreel(
      step, {"replay", trace, "--gpu", runner_.gpu(), "--device-results", runner_.path(step)},
      {0, 1});
  CheckResult result = evaluate(step, wanted, compare_device_results(runner_.path(step), wanted));
  if (const Json& different = replayed.at("device_writes").at("different"); different != 0) {
    throw Error("the results are right, but the replay takes " + different.dump() +
                " of them to differ from the recording's");
  }
  require_no_finding(replayed, "the correct work");
  return result;
}

CheckResult WorkloadChecks::evaluate(const std::string& step, std::span<const ResultId> wanted,
                                     std::span<const Mismatch> mismatches) {
  for (const Mismatch& mismatch : mismatches) {
    if (CheckResult& result = report_.memory_type(mismatch.id.memory_type).result;
        result.status != Status::Fail) {
      result = {Status::Fail, fmt::format("in the step '{}', {}", step, mismatch_text(mismatch))};
    }
  }
  std::set<uint32_t> types;
  bool draws = false;
  for (const ResultId& id : wanted) {
    types.insert(id.memory_type);
    draws |= id.is_drawn;
  }
  if (++comparisons_ == kComparisons) {
    for (MemoryType& type : report_.memory_types) {
      if (types.contains(type.index) && type.result.status == Status::NotRun) {
        type.result.status = Status::Pass;
      }
    }
  }
  if (!mismatches.empty()) {
    throw Error(fmt::format("{} of {} results are not the CPU's. In memory type {}, {}",
                            mismatches.size(), wanted.size(), mismatches[0].id.memory_type,
                            mismatch_text(mismatches[0])));
  }
  return {Status::Pass,
          fmt::format("{} results in {} equal the CPU's{}", wanted.size(),
                      counted(types.size(), "memory type"), draws ? "" : "; this GPU cannot draw")};
}

}  // namespace vkreel::self_test
