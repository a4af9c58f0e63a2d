#include "self_test/self_test.h"

#include <cmath>

#include "base/file.h"
#include "base/temporary_directory.h"
#include "base/text.h"
#include "self_test/machine.h"
#include "self_test/planted_bugs.h"
#include "self_test/workload_checks.h"

namespace vkreel::self_test {
namespace {

// The whole run ends within two minutes, unless its steps were given much longer.
constexpr std::chrono::seconds kRunLimit{110};
constexpr int kStepLimitsPerRun = 4;

// An earlier run's results could pass for this one's.
std::filesystem::path prepare_to_keep(const std::filesystem::path& folder) {
  make_directories(folder);
  if (!std::filesystem::is_empty(folder)) {
    throw UsageError("--keep needs a new or empty folder, and " + folder.string() + " is not");
  }
  return std::filesystem::canonical(folder);
}

void attempt(Report& report, const std::string& name, const std::function<CheckResult()>& check) {
  CheckResult result;
  try {
    result = check();
  } catch (const UsageError&) {
    throw;
  } catch (const std::exception& error) {
    result = {Status::Fail, without_paths(error.what())};
  }
  report.checks.push_back({name, result});
}

void run_on_gpu(const Options& options, Runner& runner, Report& report) {
  const auto next = [&](const std::string& name, const std::function<CheckResult()>& check) {
    if (runner.has_timed_out()) {
      report.checks.push_back({name, {Status::NotRun, "an earlier step did not end"}});
      return;
    }
    options.on_check_start(name);
    attempt(report, name, check);
  };
  WorkloadChecks work(runner, report);
  next("bare", [&] { return work.run_bare(); });
  next("record", [&] { return work.record(); });
  next("replay", [&] { return work.replay(); });
  next("trim", [&] { return work.trim(); });
  next("timing", [&] { return work.time_memory_types(); });
  for (const PlantedBug& bug : kPlantedBugs) {
    next(std::string("bug-") + bug.object, [&] { return find_planted_bug(runner, bug); });
  }
}

}  // namespace

Report run_checks(const Options& options) {
  const auto start = std::chrono::steady_clock::now();
  const auto end = start + std::max(kRunLimit, kStepLimitsPerRun * options.step_limit);
  const std::filesystem::path kept = options.keep.empty() ? "" : prepare_to_keep(options.keep);
  Report report;
  report.system = describe_system();
  attempt(report, "driver", [&] {
    describe_gpu(report, options.gpu, options.step_limit);
    return CheckResult{Status::Pass,
                       counted(report.memory_types.size(), "host-visible memory type")};
  });
  if (report.has_passed()) {
    // The signals are blocked for longer than the folder lives, so that none can leave it behind.
    const InterruptSignals signals;
    std::optional<TemporaryDirectory> temporary;
    try {
      Runner runner(signals, kept.empty() ? temporary.emplace().path() : kept, report.gpu["index"],
                    {options.step_limit, end});
      run_on_gpu(options, runner, report);
    } catch (const UsageError&) {
      throw;
    } catch (const Error& error) {
      report.checks.push_back({"bare", {Status::Fail, without_paths(error.what())}});
    }
  }
  const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
  report.seconds = std::round(taken.count() * 10) / 10;
  return report;
}

}  // namespace vkreel::self_test
