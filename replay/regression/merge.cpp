#include <fmt/format.h>

#include "base/text.h"
#include "replay/regression/find_files.h"
#include "replay/regression/run_result.h"

namespace vkreel::regression {
namespace {

namespace fs = std::filesystem;

struct ShardFile {
  fs::path path;
  RunResult run;
  size_t cases_taken = 0;
};
using ShardFiles = std::map<unsigned, ShardFile>;  // By the shard's index.

// Paths of traces do not count, since runners have their checkouts in different places.
bool is_same_run(const RunResult& left, const RunResult& right) {
  const auto key = [](const PlannedCase& each) {
    return std::tie(each.name, each.bytes, each.shard, each.inputs);
  };
  return left.shard.count == right.shard.count &&
         std::ranges::equal(left.plan, right.plan, {}, key, key);
}

void add_shard(ShardFiles& shards, const fs::path& path, RunResult run) {
  const unsigned index = run.shard.index;
  if (index == 0 || index > run.shard.count || run.plan.empty()) {
    throw Error(path.string() + " is of no shard that there can be");
  }
  if (!shards.empty() && !is_same_run(shards.begin()->second.run, run)) {
    throw UsageError(
        fmt::format("{} and {} are not of one run; all shards need the same cases, traces, "
                    "baselines, options, version of vkreel and CI pipeline, and the same N in "
                    "--shard I/N",
                    shards.begin()->second.path.string(), path.string()));
  }
  const auto [entry, is_new] = shards.try_emplace(index, ShardFile{path, std::move(run)});
  if (!is_new) {
    throw UsageError(fmt::format("{} and {} are both of shard {}; give only one",
                                 entry->second.path.string(), path.string(), index));
  }
}

CaseResult failed_case(std::string name, std::string trace, ProblemKind kind, std::string message) {
  CaseResult result{std::move(name), std::move(trace)};
  result.fail(kind, std::move(message));
  return result;
}

// Must be called in the order of the plan, which is that of each shard's cases.
CaseResult take_case(ShardFiles& shards, const PlannedCase& planned, unsigned count) {
  if (const auto found = shards.find(planned.shard); found != shards.end()) {
    auto& [path, run, taken] = found->second;
    if (taken < run.cases.size() && run.cases[taken].name == planned.name) {
      return std::move(run.cases[taken++]);
    }
  }
  return failed_case(planned.name, planned.trace, ProblemKind::MissingShard,
                     fmt::format("its results from shard {}/{} are missing", planned.shard, count));
}

std::string missing_shards_text(const ShardFiles& shards, unsigned count) {
  unsigned missing = 1;
  while (shards.contains(missing)) {
    ++missing;
  }
  const size_t more = count - shards.size() - 1;
  return fmt::format("the results of shard {}/{} are missing{}", missing, count,
                     more > 0 ? ", as are those of " + counted(more, "other") : "");
}

}  // namespace

std::vector<fs::path> find_result_files(std::span<const std::string> given) {
  std::vector<fs::path> files;
  for (const fs::path path : given) {
    std::error_code ignored;
    std::ranges::move(
        fs::is_directory(path, ignored) ? find_below(path, ".json") : std::vector{path},
        std::back_inserter(files));
  }
  return files;
}

RunResult merge_shards(std::span<const fs::path> files,
                       const std::function<void(const std::string&)>& on_error) {
  ShardFiles shards;
  std::vector<std::pair<std::string, std::string>> unreadable;  // Each path, with its error.
  for (const fs::path& path : files) {
    RunResult run;
    try {
      run = read_run_result(path);
    } catch (const Error& error) {
      on_error(error.what());
      unreadable.emplace_back(path, error.what());
      continue;
    }
    add_shard(shards, path, std::move(run));
  }
  if (shards.empty()) {
    throw UsageError(
        "there are no results to merge; each shard writes them with `vkreel test --results FILE`");
  }
  const RunResult& first = shards.begin()->second.run;
  RunResult merged{first.suite, first.notes};
  const auto add = [&](CaseResult result, uint64_t bytes) {
    merged.plan.push_back({result.name, result.trace, bytes});
    merged.cases.push_back(std::move(result));
  };
  for (const PlannedCase& planned : first.plan) {
    add(take_case(shards, planned, first.shard.count), planned.bytes);
  }
  // A missing shard is an error even if it had no case, since its CI job did not run as it should.
  if (shards.size() < first.shard.count) {
    const std::string message = missing_shards_text(shards, first.shard.count);
    on_error(message);
    add(failed_case("(shards)", merged.suite, ProblemKind::MissingShard, message), 0);
  }
  for (const auto& [path, error] : unreadable) {
    add(failed_case("(" + path + ")", merged.suite, ProblemKind::Input, error), 0);
  }
  return merged;
}

}  // namespace vkreel::regression
