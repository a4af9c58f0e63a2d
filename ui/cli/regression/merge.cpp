#include <fmt/format.h>

#include "base/text.h"
#include "ui/cli/regression/folder.h"
#include "ui/cli/regression/reports.h"

namespace vkreel::regression {
namespace {

namespace fs = std::filesystem;

class Merger {
 public:
  // A shard that died leaves no file, or an empty one. The others still deserve their report.
  void add(const fs::path& path) {
    Json results;
    try {
      results = read_results(path);
    } catch (const Error& error) {
      cli::print_error(error.what());
      unreadable_.emplace_back(path, error.what());
      return;
    }
    require_same_run(results, path);
    const unsigned shard = results["shard"];
    const auto [entry, is_new] = shards_.try_emplace(shard, Part{path, std::move(results)});
    if (!is_new) {
      throw UsageError(fmt::format("{} and {} are both of shard {}; give only one",
                                   entry->second.path.string(), path.string(), shard));
    }
  }

  int conclude(const cli::ReportOptions& options) {
    if (shards_.empty()) {
      throw UsageError(
          "there are no results to merge; each shard writes them with `vkreel test --results "
          "FILE`");
    }
    const Json& first = shards_.begin()->second.results;
    const unsigned count = first["shards"];
    Json outcomes = Json::array();
    for (const Json& entry : first["plan"]) {
      outcomes.push_back(take_outcome(entry, count));
    }
    const std::string suite = first["suite"];
    const auto add_error = [&](const std::string& name, Problem kind, const std::string& text) {
      outcomes.push_back(new_outcome(name, suite));
      add_problem(outcomes.back(), kind, text);
    };
    // Even one that had no case: its job has not run as it should.
    if (shards_.size() < count) {
      cli::print_error(missing_text(count));
      add_error("(shards)", Problem::MissingShard, missing_text(count));
    }
    for (const auto& [path, cause] : unreadable_) {
      add_error("(" + path + ")", Problem::Input, cause);
    }
    // The result is a whole run, which can be merged in turn.
    Json plan = Json::array();
    for (const Json& outcome : outcomes) {
      const size_t at = plan.size();
      plan.push_back({{"name", outcome["name"]},
                      {"trace", outcome["trace"]},
                      {"bytes", at < first["plan"].size() ? first["plan"][at]["bytes"] : Json(0)},
                      {"shard", 1},
                      {"inputs", ""}});
      if (!options.json) {
        print_outcome(outcome);
      }
    }
    Json results = new_results(suite, 1, 1, std::move(plan), std::move(outcomes));
    results["notes"] = first["notes"];
    return publish(std::move(results), options);
  }

 private:
  struct Part {
    fs::path path;
    Json results;
    size_t taken = 0;
  };

  std::string missing_text(unsigned count) const {
    unsigned missing = 1;
    while (shards_.contains(missing)) {
      ++missing;
    }
    const size_t more = count - shards_.size() - 1;
    return fmt::format("the results of shard {}/{} are missing{}", missing, count,
                       more > 0 ? ", as are those of " + counted(more, "other") : "");
  }

  // Runners have their checkouts in different places.
  static Json without_traces(Json plan) {
    for (Json& entry : plan) {
      entry.erase("trace");
    }
    return plan;
  }

  void require_same_run(const Json& results, const fs::path& path) const {
    if (results["shard"] == 0 || results["shard"] > results["shards"] || results["plan"].empty()) {
      throw Error(path.string() + " is of no shard that there can be");
    }
    if (shards_.empty()) {
      return;
    }
    const Part& first = shards_.begin()->second;
    if (first.results["shards"] != results["shards"] ||
        without_traces(first.results["plan"]) != without_traces(results["plan"])) {
      throw UsageError(
          fmt::format("{} and {} are not of one run; all shards need the same cases, traces, "
                      "baselines, options, version of vkreel and CI pipeline, and the same N in "
                      "--shard I/N",
                      first.path.string(), path.string()));
    }
  }

  // A shard's cases are in the order of the plan.
  Json take_outcome(const Json& planned, unsigned count) {
    const auto shard = shards_.find(planned["shard"]);
    if (shard != shards_.end()) {
      Part& part = shard->second;
      if (Json& cases = part.results["cases"];
          part.taken < cases.size() && cases[part.taken]["name"] == planned["name"]) {
        return std::move(cases[part.taken++]);
      }
    }
    Json outcome = new_outcome(planned["name"], planned["trace"]);
    add_problem(
        outcome, Problem::MissingShard,
        fmt::format("its results from shard {}/{} are missing", planned["shard"].dump(), count));
    return outcome;
  }

  std::map<unsigned, Part> shards_;
  std::vector<std::pair<std::string, std::string>> unreadable_;  // With the cause.
};

int merge_results(const cli::MergeOptions& options) {
  std::vector<fs::path> files;
  for (const fs::path given : options.files) {
    std::error_code ignored;
    std::ranges::move(
        fs::is_directory(given, ignored) ? find_below(given, ".json") : std::vector{given},
        std::back_inserter(files));
  }
  require_writable(options, files);
  Merger merger;
  for (const fs::path& file : files) {
    merger.add(file);
  }
  return merger.conclude(options);
}

}  // namespace
}  // namespace vkreel::regression

int vkreel::cli::run_merge(const MergeOptions& options) {
  return regression::merge_results(options);
}
