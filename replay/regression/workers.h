// Runs each task in a process of its own. While a Workers object exists, SIGINT and the like are
// blocked and only stop the tasks, so that the work that follows them is never left half done.
#pragma once

#include <chrono>
#include <csignal>
#include <filesystem>
#include <functional>
#include <map>
#include <optional>
#include <span>

namespace vkreel::regression {

struct Task {
  struct Exit {
    double seconds;
    bool timed_out;
    std::optional<std::string> crash;
  };

  std::function<void()> work;
  std::function<void(const Exit&)> done;  // Runs in the parent.
  std::filesystem::path log;              // Receives stdout and stderr.
  std::chrono::milliseconds limit;        // The work must then end itself, or it is soon killed.
  bool runs_alone;
};

class Workers {
 public:
  Workers();
  Workers(const Workers&) = delete;
  Workers& operator=(const Workers&) = delete;
  ~Workers();

  // Starts the tasks in order. Returns the signal that stopped the run, or 0.
  int run(std::span<const Task> tasks, unsigned at_once);

 private:
  using Clock = std::chrono::steady_clock;

  struct Running {
    const Task* task;
    Clock::time_point start;
    Clock::time_point kill_at;
  };

  void start(const Task& task);
  void reap(bool calls_done);

  sigset_t watched_{};
  sigset_t previous_{};
  std::map<pid_t, Running> running_;
};

}  // namespace vkreel::regression
