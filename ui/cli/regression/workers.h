// Runs each task in a process of its own. While this lives, Ctrl-C and the like only stop the
// tasks, so that what follows them is never left half done.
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
  struct End {
    double seconds;
    bool was_late;
    std::optional<std::string> crash;
  };

  std::function<void()> work;
  std::function<void(const End&)> done;  // In this process.
  std::filesystem::path log;             // Takes stdout and stderr.
  std::chrono::milliseconds limit;  // The work should end by itself then. If not, it is killed.
  bool runs_alone;
};

class Workers {
 public:
  Workers();
  Workers(const Workers&) = delete;
  Workers& operator=(const Workers&) = delete;
  ~Workers();

  // Starts them in order. Returns the signal that stopped it, or 0.
  int run(std::span<const Task> tasks, unsigned at_once);

 private:
  using Clock = std::chrono::steady_clock;

  struct Running {
    const Task* task;
    Clock::time_point start;
    Clock::time_point kill_at;
  };

  void start(const Task& task);
  void reap(bool reports);

  sigset_t watched_{};
  sigset_t previous_{};
  std::map<pid_t, Running> running_;
};

}  // namespace vkreel::regression
