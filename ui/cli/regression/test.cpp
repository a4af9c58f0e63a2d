#include <fcntl.h>
#include <fmt/format.h>
#include <sched.h>

#include <charconv>

#include "base/output_file.h"
#include "base/temporary_directory.h"
#include "base/text.h"
#include "replay/jobs/replay_result.h"
#include "ui/cli/regression/baseline.h"
#include "ui/cli/regression/plan.h"
#include "ui/cli/regression/reports.h"
#include "ui/cli/regression/run_case.h"
#include "ui/cli/regression/workers.h"

namespace vkreel::regression {
namespace {

namespace fs = std::filesystem;

constexpr size_t kLogTail = 4096;

struct Shard {
  unsigned index = 1;
  unsigned count = 1;
};

Shard parse_shard(const std::string& text) {
  Shard shard{0, 0};
  const char* end = text.data() + text.size();
  const char* slash = std::from_chars(text.data(), end, shard.index).ptr;
  if (*slash != '/' || std::from_chars(slash + 1, end, shard.count).ptr != end ||
      shard.index == 0 || shard.index > shard.count) {
    throw UsageError("--shard takes I/N with I from 1 to N, like 2/4, not '" + text + "'");
  }
  return shard;
}

unsigned processors() {
  cpu_set_t allowed;
  return sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? CPU_COUNT(&allowed) : 1;
}

std::string tail_of(const fs::path& log) {
  const File file = File::open(log, O_RDONLY);
  std::string text(std::min<uint64_t>(file.size(), kLogTail), '\0');
  text.resize(file.read_at(file.size() - text.size(), std::as_writable_bytes(std::span(text))));
  return text;
}

void list_cases(const std::vector<Case>& cases, bool as_json) {
  Json list = Json::array();
  for (const Case& each : cases) {
    list.push_back({{"name", each.name},
                    {"trace", each.trace},
                    {"baseline", each.baseline},
                    {"bytes", each.bytes},
                    {"runs_alone", each.frame_budget_ms.has_value()}});
    if (!as_json) {
      cli::print_line(printable(each.name));
    }
  }
  if (as_json) {
    cli::print_line(codec::to_text({{"cases", list}}, 2));
  }
}

class TestRun {
 public:
  TestRun(const cli::TestOptions& options, const std::vector<Case>& cases)
      : options_(options), cases_(cases), outcomes_(Json::array_t(cases.size())) {}

  // Returns the signal that stopped it, or 0.
  int run() {
    const unsigned at_once = options_.jobs != 0 ? options_.jobs : processors();
    std::vector<size_t> order = largest_first(cases_);
    if (at_once == 1) {
      std::ranges::sort(order);
    }
    std::vector<Task> tasks;
    for (const bool alone : {false, true}) {
      for (const size_t index : order) {
        if (alone == (cases_[index].frame_budget_ms && !options_.update)) {
          tasks.push_back(task_for(index, alone));
        }
      }
    }
    const int signal = workers_.run(tasks, at_once);
    if (signal == 0 && options_.update) {
      keep_candidates();
    }
    return signal;
  }

  Json take_outcomes() { return std::move(outcomes_); }

 private:
  fs::path scratch_for(size_t index, const char* suffix = "") const {
    return scratch_.path() / (std::to_string(index) + suffix);
  }

  Task task_for(size_t index, bool alone) {
    const auto work = [this, index] {
      save_text(scratch_for(index, ".json"), FileKind::Raw,
                codec::to_text(run_case(cases_[index], scratch_for(index), options_.update)));
    };
    return {work, std::bind_front(&TestRun::finish, this, index), scratch_for(index, ".log"),
            time_limit_of(cases_[index]), alone};
  }

  // A case that cannot save its outcome cannot say why.
  void explain_crash(Json& outcome, const std::string& crash) const {
    try {
      save_text(scratch_.path() / "probe", FileKind::Raw, std::string(size_t{1} << 20, ' '));
      add_problem(outcome, Problem::Replay, crash);
    } catch (const Error& error) {
      add_problem(outcome, Problem::Input,
                  std::string(error.what()) + "; set TMPDIR to a folder that has room");
    }
  }

  void finish(size_t index, const Task::End& end) {
    const Case& test = cases_[index];
    Json& outcome = outcomes_[index] = new_outcome(test.name, test.trace);
    if (end.was_late) {
      add_problem(outcome, Problem::TimeLimit, time_limit_text(test));
    } else if (end.crash) {
      explain_crash(outcome, *end.crash);
    } else {
      outcome = Json::parse(as_text(load_file(scratch_for(index, ".json"))));
    }
    outcome["seconds"] = jobs::rounded(end.seconds, 1000);
    outcome["log"] = tail_of(scratch_for(index, ".log"));
    if (outcome["status"] == "updated") {
      cli::print_note("replayed " + test.name);
      return;
    }
    std::error_code ignored;
    fs::remove_all(scratch_for(index), ignored);
    print(outcome);
  }

  // Only once all cases have run, so that an interrupted update changes none.
  void keep_candidates() {
    std::vector<const Json*> changed;
    for (size_t index = 0; index < cases_.size(); ++index) {
      Json& outcome = outcomes_[index];
      try {
        if (outcome["status"] == "updated") {
          changed.push_back(&outcome);
          replace_baseline(cases_[index].baseline, scratch_for(index));
        }
      } catch (const Error& error) {
        add_problem(outcome, Problem::Input, error.what());
      }
    }
    for (const Json* outcome : changed) {
      print(*outcome);
    }
  }

  void print(const Json& outcome) const {
    if (!options_.json) {
      print_outcome(outcome);
    }
  }

  const cli::TestOptions& options_;
  const std::vector<Case>& cases_;
  Json outcomes_;
  Workers workers_;  // Holds signals back until the scratch folder is gone.
  TemporaryDirectory scratch_;
};

int run_suite(const cli::TestOptions& options) {
  const Shard shard = options.shard ? parse_shard(*options.shard) : Shard();
  const Suite suite = load_suite(options);
  const std::vector<Case>& all = suite.cases;
  const std::vector<unsigned> shards = assign_shards(all, shard.count);
  std::vector<Case> own;
  std::vector<fs::path> inputs{options.suite};
  for (size_t i = 0; i < all.size(); ++i) {
    const Case& each = all[i];
    inputs.push_back(each.trace);
    std::ranges::copy(each.suppressions.files(), std::back_inserter(inputs));
    if (shards[i] == shard.index) {
      own.push_back(each);
    }
  }
  if (options.list) {
    list_cases(own, options.json);
    return cli::kExitOk;
  }
  require_writable(options, inputs);
  Json plan = make_plan(all, shards, shard.count > 1, options.update);
  if (own.empty()) {
    cli::print_note("the suite has only " + counted(all.size(), "case") +
                    ", so this shard has none");
  }
  Json outcomes;
  {
    TestRun run(options, own);
    if (const int signal = run.run(); signal != 0) {
      cli::print_note(options.update ? "interrupted; no baseline was changed"
                                     : "interrupted; no report was written");
      return cli::kSignalStatusBase + signal;
    }
    outcomes = run.take_outcomes();
  }
  Json results =
      new_results(options.suite, shard.index, shard.count, std::move(plan), std::move(outcomes));
  results["notes"] = suite.notes;
  return publish(std::move(results), options);
}

}  // namespace
}  // namespace vkreel::regression

int vkreel::cli::run_test(const TestOptions& options) { return regression::run_suite(options); }
