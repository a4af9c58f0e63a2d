#include "self_test/runner.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cstring>
#include <fstream>
#include <thread>

#include "base/error.h"
#include "base/file.h"
#include "base/text.h"

namespace vkreel::self_test {
namespace {

using Clock = std::chrono::steady_clock;
using namespace std::chrono_literals;

// As a shell does, and `vkreel record` for its program.
constexpr int kSignalBase = 128;

// A process that is stuck in a kernel driver may never end, so it is not awaited for long.
void kill_group(pid_t leader) {
  kill(-leader, SIGKILL);
  const auto end = Clock::now() + 2s;
  while (waitpid(-leader, nullptr, WNOHANG) >= 0 && Clock::now() < end) {
    std::this_thread::sleep_for(2ms);
  }
}

std::string status_text(int status) {
  return status > kSignalBase ? fmt::format("crashed with signal {} ({})", status - kSignalBase,
                                            strsignal(status - kSignalBase))
                              : fmt::format("exited with {}", status);
}

// A discarded value if the file has none.
Json load_json(const std::string& path) {
  std::ifstream file(path);
  return Json::parse(file, nullptr, false);
}

}  // namespace

InterruptSignals::InterruptSignals() {
  sigemptyset(&blocked);
  std::signal(SIGCHLD, SIG_DFL);
  for (const int each : {SIGCHLD, SIGHUP, SIGINT, SIGPIPE, SIGQUIT, SIGTERM}) {
    // One that is ignored, as under nohup, stays so.
    if (struct sigaction action{};
        sigaction(each, nullptr, &action) == 0 && action.sa_handler != SIG_IGN) {
      sigaddset(&blocked, each);
    }
  }
  sigprocmask(SIG_BLOCK, &blocked, &before);
}

Runner::Runner(const InterruptSignals& signals, std::filesystem::path folder, uint32_t gpu,
               Limits limits)
    : signals_(signals), folder_(std::move(folder)), gpu_(std::to_string(gpu)), limits_(limits) {
  // So that the whole of a step's group can be awaited.
  prctl(PR_SET_CHILD_SUBREAPER, 1);
}

Json Runner::run_workload(const std::string& step, const CommandLine& arguments) {
  return workload(step, {}, arguments);
}

Json Runner::record_workload(const std::string& step, const CommandLine& arguments) {
  return workload(step, {vkreel_, "--log-json", "record", "-o", trace(step), "--"}, arguments);
}

Json Runner::workload(const std::string& step, CommandLine before, const CommandLine& arguments) {
  const std::filesystem::path program = vkreel_.parent_path().parent_path() / VKREEL_WORKLOAD;
  if (access(program.c_str(), X_OK) != 0) {
    throw system_error("install vkreel again: cannot run " VKREEL_WORKLOAD);
  }
  make_directories(path(step));
  const bool is_recorded = !before.empty();
  before.insert(before.end(), {program, gpu_, path(step)});
  before.insert(before.end(), arguments.begin(), arguments.end());
  const int status = run(step, before);
  Json notes = load_json(path(step + "/notes.json"));
  if (status != 0 || !notes.is_object()) {
    // `record` passes on the workload's status, unless that is 0.
    const bool is_workloads = !is_recorded || status == EXIT_FAILURE || status > kSignalBase;
    throw Error(fmt::format("{} {}{}", is_workloads ? "the workload" : "`vkreel record`",
                            status_text(status), error_output(step)));
  }
  return notes;
}

Json Runner::vkreel(const std::string& step, CommandLine arguments, const std::set<int>& statuses) {
  const std::string command = arguments.front();
  arguments.insert(arguments.begin(), {vkreel_, "--log-json"});
  arguments.emplace_back("--json");
  const int status = run(step, arguments);
  Json printed = load_json(path(step + ".out"));
  if (!statuses.contains(status) || !printed.is_object()) {
    throw Error(fmt::format("`vkreel {}` {}{}", command, status_text(status), error_output(step)));
  }
  return printed;
}

int Runner::run(const std::string& step, const CommandLine& command) {
  const auto step_end = Clock::now() + limits_.step;
  const pid_t child = start(step, command);
  int status = 0;
  while (waitpid(child, &status, WNOHANG) != child) {
    constexpr timespec kTick{0, 100'000'000};
    if (const int signal = sigtimedwait(&signals_.blocked, nullptr, &kTick);
        signal > 0 && signal != SIGCHLD) {
      kill_group(child);
      throw Interrupted{signal};
    }
    if (Clock::now() > std::min(step_end, limits_.end)) {
      kill_group(child);
      has_timed_out_ = true;
      throw Error(step_end < limits_.end
                      ? fmt::format("the step '{}' did not end in {} s, so it counts as hung", step,
                                    limits_.step.count())
                      : fmt::format("the self-test ran out of time in the step '{}'", step));
    }
  }
  kill_group(child);
  return WIFSIGNALED(status) ? kSignalBase + WTERMSIG(status) : WEXITSTATUS(status);
}

pid_t Runner::start(const std::string& step, CommandLine command) const {
  const File in = File::open("/dev/null", O_RDONLY);
  const File out = File::open(path(step + ".out"), O_WRONLY | O_CREAT | O_EXCL);
  const File log = File::open(path(step + ".log"), O_WRONLY | O_CREAT | O_EXCL);
  std::vector<char*> words(command.size() + 1);
  std::ranges::transform(command, words.begin(), [](std::string& word) { return word.data(); });
  const pid_t child = fork();
  if (child < 0) {
    throw system_error("cannot start a process");
  }
  // In both processes, so that the group is there whichever runs first.
  setpgid(child, child);
  if (child > 0) {
    return child;
  }
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  constexpr rlimit kNoCoreDumps{};
  setrlimit(RLIMIT_CORE, &kNoCoreDumps);
  // What a killed step leaves behind is then removed with the rest.
  setenv("TMPDIR", folder_.c_str(), 1);
  dup2(in.descriptor(), STDIN_FILENO);
  dup2(out.descriptor(), STDOUT_FILENO);
  dup2(log.descriptor(), STDERR_FILENO);
  sigprocmask(SIG_SETMASK, &signals_.before, nullptr);
  execv(words[0], words.data());
  std::perror(words[0]);
  _exit(EXIT_FAILURE);
}

// The messages of vkreel, its layer and the workload; or, if there are none, the driver's last
// line.
std::string Runner::error_output(const std::string& step) const {
  constexpr size_t kMostBytes = 400;
  std::string own;
  std::string last;
  const auto add = [&](const std::string& message) {
    own += (own.empty() ? ": " : "; ") + without_paths(message);
  };
  std::ifstream log(path(step + ".log"));
  for (std::string line; std::getline(log, line);) {
    const Json logged = Json::parse(line, nullptr, false);
    if (logged.contains("is_summary")) {
      continue;  // The size of the trace explains no failure.
    }
    if (logged.contains("message") && logged["message"].is_string()) {
      add(logged["message"]);
    } else if (line.starts_with("vkreel: ") || line.starts_with("sample: ")) {
      add(line.substr(line.find(' ') + 1));
    } else if (!line.empty()) {
      last = ": " + without_paths(line);
    }
  }
  return (own.empty() ? last : own).substr(0, kMostBytes);
}

}  // namespace vkreel::self_test
