// Runs vkreel and the workload as a user would, each in a process of its own and with a time limit.
#pragma once

#include <chrono>
#include <csignal>
#include <filesystem>
#include <set>

#include "self_test/report.h"

namespace vkreel::self_test {

using CommandLine = std::vector<std::string>;

// Thrown on Ctrl-C or the like, after the step's process has been ended.
struct Interrupted {
  int signal;
};

// Blocks the signals that would end this process, so that a Runner can take them and clean up.
class InterruptSignals {
 public:
  InterruptSignals();
  InterruptSignals(const InterruptSignals&) = delete;
  InterruptSignals& operator=(const InterruptSignals&) = delete;
  ~InterruptSignals() { sigprocmask(SIG_SETMASK, &before, nullptr); }

  sigset_t blocked{};
  sigset_t before{};
};

// Each step has a unique name, with which the names of its files begin. A step that fails throws
// Error, with the reason from its stderr.
class Runner {
 public:
  struct Limits {
    std::chrono::seconds step;
    std::chrono::steady_clock::time_point end;
  };

  Runner(const InterruptSignals& signals, std::filesystem::path folder, uint32_t gpu,
         Limits limits);

  std::string path(const std::string& name) const { return folder_ / name; }
  std::string trace(const std::string& step) const { return path(step + ".vkreel"); }
  const std::string& gpu() const { return gpu_; }

  // After a timeout nothing more is run: a GPU that hangs is best left alone.
  bool has_timed_out() const { return has_timed_out_; }

  // These return the workload's notes. Its other files are in path(step).
  Json run_workload(const std::string& step, const CommandLine& arguments);
  Json record_workload(const std::string& step, const CommandLine& arguments);

  // Adds --json, and returns what it printed.
  Json vkreel(const std::string& step, CommandLine arguments, const std::set<int>& statuses = {0});

 private:
  Json workload(const std::string& step, CommandLine before, const CommandLine& arguments);
  int run(const std::string& step, const CommandLine& command);
  pid_t start(const std::string& step, CommandLine command) const;
  std::string error_output(const std::string& step) const;

  const InterruptSignals& signals_;
  std::filesystem::path folder_;
  std::string gpu_;
  Limits limits_;
  std::filesystem::path vkreel_ = std::filesystem::read_symlink("/proc/self/exe");
  bool has_timed_out_ = false;
};

}  // namespace vkreel::self_test
