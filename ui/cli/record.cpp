#include <fcntl.h>
#include <fmt/core.h>
#include <spawn.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <thread>

#include "trace_format/container/launch.h"
#include "trace_format/container/seal.h"
#include "trace_format/support/frame_set.h"
#include "trace_format/support/text.h"
#include "ui/cli/commands.h"
#include "ui/cli/layer_setup.h"
#include "ui/cli/profile.h"
#include "ui/cli/terminal.h"

namespace vkreel::cli {
namespace {

namespace fs = std::filesystem;

constexpr std::chrono::seconds kPatienceForLateStart{10};

// A trim's replay must not be recorded too.
class SavedEnvironment {
 public:
  SavedEnvironment() {
    for (char** next = environ; *next != nullptr; ++next) {
      entries_.emplace_back(*next);
    }
  }

  void restore() const {
    clearenv();
    for (const std::string& entry : entries_) {
      const size_t sign = std::min(entry.find('='), entry.size() - 1);
      setenv(entry.substr(0, sign).c_str(), entry.substr(sign + 1).c_str(), 0);
    }
  }

 private:
  std::vector<std::string> entries_;
};

pid_t spawn(std::vector<std::string> words, const sigset_t& mask) {
  std::vector<char*> arguments(words.size() + 1);
  std::ranges::transform(words, arguments.begin(), [](std::string& word) { return word.data(); });
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setsigmask(&attributes, &mask);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK);
  pid_t child = 0;
  const int error =
      posix_spawnp(&child, arguments[0], nullptr, &attributes, arguments.data(), environ);
  posix_spawnattr_destroy(&attributes);
  if (error != 0) {
    throw system_error("cannot run " + words[0], error);
  }
  return child;
}

// Outlives the signals that end the program, so that the trace can be completed afterwards.
int run_program(const std::vector<std::string>& words) {
  sigset_t watched;
  sigset_t previous;
  sigemptyset(&watched);
  for (const int each : {SIGCHLD, SIGHUP, SIGINT, SIGQUIT, SIGTERM}) {
    sigaddset(&watched, each);
  }
  std::signal(SIGCHLD, SIG_DFL);
  sigprocmask(SIG_BLOCK, &watched, &previous);
  // So that processes which the program leaves behind can be seen.
  prctl(PR_SET_CHILD_SUBREAPER, 1);
  const pid_t child = spawn(words, previous);
  int status = 0;
  for (pid_t ended = 0; (ended = waitpid(-1, &status, WNOHANG)) != child;) {
    if (ended > 0) {
      continue;
    }
    siginfo_t info{};
    // What the terminal sends, the program has had already.
    if (const int signal = sigwaitinfo(&watched, &info);
        signal > 0 && signal != SIGCHLD && (info.si_code != SI_KERNEL || signal == SIGHUP)) {
      kill(child, signal);
    }
  }
  constexpr timespec kNoWait{};
  while (sigtimedwait(&watched, nullptr, &kNoWait) > 0) {
  }
  sigprocmask(SIG_SETMASK, &previous, nullptr);
  return WIFSIGNALED(status) ? kSignalStatusBase + WTERMSIG(status) : WEXITSTATUS(status);
}

bool has_descendants() {
  pid_t ended = 0;
  while ((ended = waitpid(-1, nullptr, WNOHANG)) > 0) {
  }
  return ended == 0;
}

bool is_being_recorded(const fs::path& path) {
  return File(open(path.c_str(), O_RDONLY | O_CLOEXEC), path).is_locked_by_another();
}

// A launcher may exit before its game does, or even before the game has touched Vulkan.
std::vector<fs::path> await_traces(const fs::path& output, uint64_t launch) {
  const auto patience_ends = std::chrono::steady_clock::now() + kPatienceForLateStart;
  for (int round = 0;; ++round) {
    const bool others_run = has_descendants();
    std::vector<fs::path> traces = trace::traces_of_launch(output, launch);
    const bool may_start =
        traces.empty() && others_run && std::chrono::steady_clock::now() < patience_ends;
    if (!may_start && std::ranges::none_of(traces, is_being_recorded)) {
      return traces;
    }
    if (round == 10) {
      tell(
          "the program has ended; waiting for a process that it left running (Ctrl-C stops "
          "waiting)");
    }
    std::this_thread::sleep_for(std::chrono::milliseconds(100));
  }
}

// A killed program's trace can be read as it is; this only makes it smaller.
void seal_if_abandoned(const fs::path& path) {
  try {
    if (File file = File::open(path, O_RDWR); file.try_lock()) {
      trace::seal(std::move(file), fb::Ending::Killed);
    }
  } catch (const Error&) {
    return;  // If the disk is full, the layer has said so.
  }
}

void summarise(const fs::path& path, bool was_interrupted) {
  const trace::Trace trace(path, trace::Verify::Nothing);
  const trace::Totals& totals = trace.totals();
  const std::string program(trace.header() != nullptr ? trace::view(trace.header()->program())
                                                      : "");
  tell(fmt::format("recorded {}: {}, {} and {} of {}", path.string(),
                   size_text(trace.file().size()), counted(totals.calls, "call"),
                   counted(totals.frames, "frame"), fs::path(program).filename().string()));
  if (!totals.imperfections.empty()) {
    tell("the trace has imperfections; `vkreel info` lists them");
  }
  // The layer has said why it stopped, if it did.
  if (was_interrupted && trace.ending().kind == trace::End::Killed) {
    tell("the program was interrupted; every call that returned is in the trace");
  } else if (trace.ending().kind != trace::End::Stopped) {
    tell_how_it_ends(trace, trace.ending());
  }
}

// Whatever goes wrong, the whole recording stays. Returns the exit code.
int trim_in_place(const fs::path& path, FrameRange frames) {
  const trace::Trace trace(path, trace::Verify::Nothing);
  const FrameNumber reached = trace.totals().frames;
  if (reached < frames.last) {
    tell(fmt::format("the program ended after {}, before frame {}", counted(reached, "frame"),
                     reached < frames.first ? frames.first : frames.last));
  }
  int status = kExitUsage;
  try {
    // What follows the last present is kept too.
    if (reached + (trace.ending().kind == trace::End::Killed ? 1 : 0) >= frames.first) {
      frames.last = std::min(frames.last, reached + 1);
      status = run_trim({.file = path,
                         .output = path,
                         .frames = fmt::format("{}-{}", frames.first, frames.last),
                         .is_in_place = true});
    }
  } catch (const Error& error) {
    complain(error.what());
  }
  if (status != kExitOk) {
    tell(path.string() + " is left untrimmed");
  }
  return status;
}

void explain_no_trace(const fs::path& output) {
  tell(fs::exists(output) ? "nothing was recorded, and " + output.string() + " is as it was before"
                          : "nothing was recorded");
  tell(fmt::format(
      "unless a message above says why, the program may not have used Vulkan, may have opened the "
      "driver without the loader, {}may be sandboxed, or may have cleared its environment",
      has_32_bit_layer() ? "" : "may be 32-bit (which needs a build with VKREEL_LAYER_32), "));
}

// Under Steam, the first word is one of its helpers, the same for every game.
fs::path default_output(const RecordOptions& options) {
  const char* game = std::getenv("SteamAppId");
  const std::string_view id = game != nullptr ? game : "";
  const bool is_steam = !id.empty() && id.find_first_not_of("0123456789") == std::string_view::npos;
  fs::path name =
      is_steam ? fs::path("steam-").concat(id) : fs::path(options.program[0]).filename();
  return name.concat(trace::kExtension);
}

}  // namespace

int run_record(const RecordOptions& options) {
  if (options.program.empty()) {
    throw Error("no program to record; write it after --, as in `vkreel record -- vkcube`");
  }
  const SavedEnvironment environment;
  if (!options.screenshots.empty() && !FrameSet(options.screenshots).empty()) {
    setenv(trace::kScreenshotsVariable, options.screenshots.c_str(), 1);
  }
  std::optional<FrameRange> frames;
  if (options.frames) {
    frames = parse_frame_range(*options.frames, std::nullopt);
    setenv(trace::kLastFrameVariable, std::to_string(frames->last).c_str(), 1);
  }
  if (options.no_stacks) {
    setenv(trace::kStacksVariable, "0", 1);
  }
  if (!options.portable_to.empty()) {
    const NamedProfile target = load_profile(options.portable_to);
    setenv(trace::kProfileVariable, target.profile.to_text().c_str(), 1);
    tell("the program is offered only what " + target.gpu + " has too");
  }
  const fs::path named =
      options.output.empty() ? default_output(options) : fs::path(options.output);
  fs::path output;
  try {
    output = trace::resolve_output(named);
  } catch (const Error& error) {
    tell(std::string(error.what()) + "; the program runs without being recorded");
  }
  const uint64_t launch = output.empty() ? 0 : enable_layer(output);
  const int status = run_program(options.program);
  environment.restore();

  const std::vector<fs::path> traces =
      output.empty() ? std::vector<fs::path>() : await_traces(output, launch);
  if (traces.empty() && !output.empty()) {
    explain_no_trace(output);
  }
  // A check of nothing must not pass.
  int verdict = options.check && traces.empty() ? kExitUsage : kExitOk;
  // A launcher or a probe may leave a trace too, so one trim is enough.
  int trimming = frames ? kExitUsage : kExitOk;
  for (const fs::path& path : traces) {
    seal_if_abandoned(path);
    summarise(path, status == kSignalStatusBase + SIGINT);
    if (frames) {
      const int own = trim_in_place(path, *frames);
      trimming = trimming == kExitOk || own == kExitOk ? kExitOk : std::max(trimming, own);
    }
    if (options.check) {
      verdict = std::max(verdict, run_check({.file = path, .tell_ending = false}));
    }
  }
  return status != 0 ? status : std::max(verdict, trimming);
}

}  // namespace vkreel::cli
