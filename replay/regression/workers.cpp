#include "replay/regression/workers.h"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/file.h"
#include "replay/engine/supervisor.h"

namespace vkreel::regression {
namespace {

// Longer than a supervisor takes to stop its replay and any process that the driver has started.
constexpr std::chrono::seconds kGrace{5};
constexpr timespec kPollPeriod{0, 100'000'000};

}  // namespace

Workers::Workers() {
  sigemptyset(&watched_);
  std::signal(SIGCHLD, SIG_DFL);
  for (const int signal : {SIGCHLD, SIGHUP, SIGINT, SIGPIPE, SIGTERM}) {
    // A signal that is ignored, as under nohup, stays ignored.
    if (struct sigaction action{};
        sigaction(signal, nullptr, &action) == 0 && action.sa_handler != SIG_IGN) {
      sigaddset(&watched_, signal);
    }
  }
  sigprocmask(SIG_BLOCK, &watched_, &previous_);
}

Workers::~Workers() {
  for (const auto& [process, running] : running_) {
    kill(process, SIGKILL);
    waitpid(process, nullptr, 0);
  }
  sigprocmask(SIG_SETMASK, &previous_, nullptr);
}

void Workers::start(const Task& task) {
  const File log = File::open(task.log, O_WRONLY | O_CREAT | O_APPEND);
  std::fflush(nullptr);
  const pid_t parent = getpid();
  const pid_t child = fork();
  if (child < 0) {
    throw system_error("cannot start a process");
  }
  if (child > 0) {
    running_[child] = {&task, Clock::now(), Clock::now() + task.limit + kGrace};
    return;
  }
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  sigprocmask(SIG_SETMASK, &previous_, nullptr);
  dup2(log.descriptor(), STDOUT_FILENO);
  dup2(log.descriptor(), STDERR_FILENO);
  try {
    if (getppid() == parent) {
      task.work();
      _exit(EXIT_SUCCESS);
    }
  } catch (const std::exception& error) {
    std::fputs(error.what(), stderr);
  }
  _exit(EXIT_FAILURE);
}

void Workers::reap(bool calls_done) {
  for (auto entry = running_.begin(); entry != running_.end();) {
    const auto [process, running] = *entry;
    const bool timed_out = Clock::now() > running.kill_at;
    if (timed_out) {
      kill(process, SIGKILL);
    }
    int status = 0;
    // A process that is stuck in a kernel driver may never die, and must not hold up the rest.
    if (waitpid(process, &status, WNOHANG) != process && !timed_out) {
      ++entry;
      continue;
    }
    entry = running_.erase(entry);
    if (calls_done) {
      running.task->done({std::chrono::duration<double>(Clock::now() - running.start).count(),
                          timed_out,
                          status != 0 ? std::optional(replay::exit_text(status)) : std::nullopt});
    }
  }
}

int Workers::run(std::span<const Task> tasks, unsigned at_once) {
  int stop_signal = 0;
  while (!tasks.empty() || !running_.empty()) {
    const auto has_room = [&] {
      return running_.empty() || (running_.size() < at_once && !tasks[0].runs_alone &&
                                  !running_.begin()->second.task->runs_alone);
    };
    for (; !tasks.empty() && has_room(); tasks = tasks.subspan(1)) {
      start(tasks[0]);
    }
    if (const int signal = sigtimedwait(&watched_, nullptr, &kPollPeriod);
        signal > 0 && signal != SIGCHLD) {
      stop_signal = signal;
      tasks = {};
      for (auto& [process, running] : running_) {
        kill(process, SIGTERM);
        running.kill_at = std::min(running.kill_at, Clock::now() + kGrace);
      }
    }
    reap(stop_signal == 0);
  }
  return stop_signal;
}

}  // namespace vkreel::regression
