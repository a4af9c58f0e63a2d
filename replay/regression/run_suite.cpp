#include "replay/regression/run_suite.h"

#include <fcntl.h>
#include <sched.h>

#include "base/output_file.h"
#include "base/temporary_directory.h"
#include "replay/jobs/replay_result.h"
#include "replay/regression/baseline.h"
#include "replay/regression/run_case.h"
#include "replay/regression/workers.h"

namespace vkreel::regression {
namespace {

namespace fs = std::filesystem;

unsigned processor_count() {
  cpu_set_t allowed;
  return sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? CPU_COUNT(&allowed) : 1;
}

std::string tail_of(const fs::path& log) {
  constexpr uint64_t kTailBytes = 4096;
  const File file = File::open(log, O_RDONLY);
  std::string text(std::min(file.size(), kTailBytes), '\0');
  text.resize(file.read_at(file.size() - text.size(), std::as_writable_bytes(std::span(text))));
  return text;
}

class SuiteRun {
 public:
  SuiteRun(std::vector<Case> cases, const RunOptions& options, std::vector<CaseResult>& results)
      : cases_(std::move(cases)), options_(options), results_(results) {
    results_.resize(cases_.size());
  }

  // Returns the signal that stopped it, or 0.
  int run() {
    const unsigned at_once = options_.jobs != 0 ? options_.jobs : processor_count();
    std::vector<size_t> order = largest_first(cases_);
    if (at_once == 1) {
      std::ranges::sort(order);
    }
    // Cases that measure their frame times run last, and alone.
    std::vector<Task> tasks;
    for (const bool alone : {false, true}) {
      for (const size_t index : order) {
        if (alone == (cases_[index].frame_budget_ms && !options_.is_update)) {
          tasks.push_back(task_for(index, alone));
        }
      }
    }
    const int signal = workers_.run(tasks, at_once);
    if (signal == 0) {
      replace_baselines();
    }
    return signal;
  }

 private:
  // With no suffix, the folder of the case's candidate.
  fs::path scratch_for(size_t index, const char* suffix = "") const {
    return scratch_.path() / (std::to_string(index) + suffix);
  }

  Task task_for(size_t index, bool alone) {
    const auto work = [this, index] {
      save_text(scratch_for(index, ".json"), FileKind::Raw,
                codec::to_text(run_case(cases_[index], scratch_for(index), options_.is_update)));
    };
    return {work, std::bind_front(&SuiteRun::finish, this, index), scratch_for(index, ".log"),
            cases_[index].allowed_time(), alone};
  }

  // A worker that finds the scratch folder full cannot report that, so this checks for it.
  void report_crash(CaseResult& result, const std::string& crash) const {
    try {
      save_text(scratch_.path() / "probe", FileKind::Raw, std::string(size_t{1} << 20, ' '));
      result.fail(ProblemKind::Replay, crash);
    } catch (const Error& error) {
      result.fail(ProblemKind::Input,
                  std::string(error.what()) + "; set TMPDIR to a folder that has room");
    }
  }

  void finish(size_t index, const Task::Exit& exit) {
    const Case& test = cases_[index];
    CaseResult& result = results_[index] = {test.name, test.trace};
    if (exit.timed_out) {
      result.fail(ProblemKind::TimeLimit, time_limit_text(test));
    } else if (exit.crash) {
      report_crash(result, *exit.crash);
    } else {
      codec::Json::parse(as_text(load_file(scratch_for(index, ".json")))).get_to(result);
    }
    result.seconds = jobs::rounded(exit.seconds, 1000);
    result.log = tail_of(scratch_for(index, ".log"));
    if (result.status == CaseStatus::Updated) {
      options_.on_replayed(test);
      return;
    }
    std::error_code ignored;
    fs::remove_all(scratch_for(index), ignored);
    options_.on_result(result);
  }

  // All are replaced before any is reported, since printing may fail.
  void replace_baselines() {
    std::vector<const CaseResult*> changed;
    for (size_t index = 0; index < cases_.size(); ++index) {
      CaseResult& result = results_[index];
      try {
        if (result.status == CaseStatus::Updated) {
          changed.push_back(&result);
          replace_baseline(cases_[index].baseline, scratch_for(index));
        }
      } catch (const Error& error) {
        result.fail(ProblemKind::Input, error.what());
      }
    }
    for (const CaseResult* result : changed) {
      options_.on_result(*result);
    }
  }

  const std::vector<Case> cases_;
  const RunOptions& options_;
  std::vector<CaseResult>& results_;
  Workers workers_;  // Comes first, so that it blocks signals until the scratch folder is gone.
  TemporaryDirectory scratch_;
};

}  // namespace

RunResult run_suite(const Suite& suite, const RunOptions& options) {
  RunResult run{suite.path, suite.notes, options.shard,
                make_plan(suite.cases, options.shard.count, options.is_update)};
  run.stop_signal = SuiteRun(cases_of_shard(suite.cases, options.shard), options, run.cases).run();
  return run;
}

}  // namespace vkreel::regression
