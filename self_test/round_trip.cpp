#include "self_test/round_trip.h"

#include <fmt/format.h>

#include "base/error.h"
#include "base/text.h"
#include "self_test/framing.h"

namespace vkreel::self_test {
namespace {

constexpr int kComparisons = 4;
constexpr uint32_t kFirstKeptRound = 3;
constexpr const char* kNoTrace = "there is no recording";

std::string mismatch_text(const Mismatch& mismatch) {
  return fmt::format("the {} result of round {} {}", mismatch.id.is_drawn ? "graphics" : "compute",
                     mismatch.id.round, mismatch.problem);
}

}  // namespace

Verdict RoundTrip::run_bare() {
  const std::vector<ResultId> wanted = results_in(runner_.run_workload("bare", {"work"}));
  Verdict verdict = judge("bare", wanted, compare_read_backs(runner_.path("bare"), wanted));
  verdict.detail.insert(0, "without vkreel, ");
  return verdict;
}

Verdict RoundTrip::record() {
  recorded_ = results_in(runner_.record_workload("record", {"work"}));
  Verdict verdict =
      judge("record", recorded_, compare_read_backs(runner_.path("record"), recorded_));
  const std::string trace = runner_.trace("record");
  if (const Json flaws = runner_.vkreel("info", {"info", trace}).at("imperfections");
      !flaws.empty()) {
    throw Error("the trace has imperfections: " + codec::to_text(flaws));
  }
  if (const Json findings = runner_.vkreel("check", {"check", trace}, {0, 1}).at("findings");
      !findings.empty()) {
    throw Error("the correct work has a finding: " + findings[0].at("message").get<std::string>());
  }
  return verdict;
}

Verdict RoundTrip::replay() {
  return recorded_.empty() ? Verdict{Status::NotRun, kNoTrace}
                           : replay_trace("replay", runner_.trace("record"), recorded_);
}

Verdict RoundTrip::trim() {
  if (recorded_.empty()) {
    return {Status::NotRun, kNoTrace};
  }
  // Not every GPU can present, so the frames are added here. The first is the set-up.
  add_frames(runner_.trace("record"), runner_.trace("framed"));
  runner_.vkreel("trim", {"trim", runner_.trace("framed"), "--frames",
                          fmt::format("{}-{}", kFirstKeptRound + 1, kRounds + 1), "--gpu",
                          runner_.gpu(), "-o", runner_.trace("trim")});
  std::vector<ResultId> kept;
  std::vector<ResultId> cut;
  for (const ResultId& id : recorded_) {
    (id.round >= kFirstKeptRound ? kept : cut).push_back(id);
  }
  Verdict verdict = replay_trace("trim-replay", runner_.trace("trim"), kept);
  if (compare_device_results(runner_.path("trim-replay"), cut).size() != cut.size()) {
    throw Error("the trim still runs the rounds that it should have left out");
  }
  return verdict;
}

std::vector<ResultId> RoundTrip::results_in(const Json& notes) {
  std::vector<ResultId> results;
  for (const Json& type : notes.at("memory_types")) {
    if (type.contains("unsupported")) {
      Verdict& verdict = report_.memory_type(type.at("index")).verdict;
      if (verdict.status != Status::Fail) {
        verdict = {Status::NotSupported, type["unsupported"]};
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
    throw Error("no host-visible memory type could be used");
  }
  return results;
}

Verdict RoundTrip::replay_trace(const std::string& step, const std::string& trace,
                                std::span<const ResultId> wanted) {
  const Json replayed = runner_.vkreel(
      step, {"replay", trace, "--gpu", runner_.gpu(), "--device-results", runner_.path(step)},
      {0, 1});
  Verdict verdict = judge(step, wanted, compare_device_results(runner_.path(step), wanted));
  if (const Json& different = replayed.at("device_writes").at("different"); different != 0) {
    throw Error("the results are right, but the replay takes " + different.dump() +
                " of them to differ from the recording's");
  }
  if (const Json& findings = replayed.at("findings"); !findings.empty()) {
    throw Error("the correct work has a finding: " + findings[0].at("message").get<std::string>());
  }
  return verdict;
}

Verdict RoundTrip::judge(const std::string& step, std::span<const ResultId> wanted,
                         std::span<const Mismatch> mismatches) {
  for (const Mismatch& mismatch : mismatches) {
    if (Verdict& verdict = report_.memory_type(mismatch.id.memory_type).verdict;
        verdict.status != Status::Fail) {
      verdict = {Status::Fail, fmt::format("in the step '{}', {}", step, mismatch_text(mismatch))};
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
      if (types.contains(type.index) && type.verdict.status == Status::NotRun) {
        type.verdict.status = Status::Pass;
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
