#include <fcntl.h>
#include <fmt/format.h>
#include <spawn.h>
#include <strings.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <thread>

#include "base/text.h"
#include "trace_format/container/failure_notice.h"
#include "trace_format/container/launch.h"
#include "trace_format/container/seal.h"
#include "trace_format/frame_set.h"
#include "ui/cli/commands.h"
#include "ui/cli/environment.h"
#include "ui/cli/layer_setup.h"
#include "ui/cli/profile.h"
#include "ui/cli/record_output.h"
#include "ui/cli/sandboxes.h"
#include "ui/cli/terminal.h"
#include "ui/cli/why_not_recorded.h"

namespace vkreel::cli {
namespace {

namespace fs = std::filesystem;

constexpr std::chrono::seconds kLateStartTimeout{10};

pid_t spawn(std::vector<std::string> words, const sigset_t& mask) {
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setsigmask(&attributes, &mask);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK);
  pid_t child = 0;
  const int error = posix_spawnp(&child, words[0].c_str(), nullptr, &attributes,
                                 argument_pointers(words).data(), environ);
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
    // A signal from the terminal has reached the program already; any other is passed on.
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

// A launcher may exit before its game does, or even before the game has touched Vulkan.
std::vector<fs::path> await_traces(const fs::path& output, uint64_t launch) {
  const auto give_up_at = std::chrono::steady_clock::now() + kLateStartTimeout;
  for (int round = 0;; ++round) {
    const bool others_run = has_descendants();
    std::vector<fs::path> traces = trace::traces_by_launch(output)[launch];
    const bool may_start = others_run && std::chrono::steady_clock::now() < give_up_at;
    if (std::ranges::none_of(traces, is_being_recorded) &&
        (!may_start || std::ranges::any_of(traces, has_submitted))) {
      return traces;
    }
    if (round == 10) {
      print_note(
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
  print_recording_summary(fmt::format("recorded {}: {}, {} and {} of {}", path.string(),
                                      size_text(trace.file().size()), counted(totals.calls, "call"),
                                      counted(totals.frames, "frame"),
                                      fs::path(program).filename().string()));
  if (!totals.imperfections.empty()) {
    print_note("the trace has imperfections; `vkreel info` lists them");
  }
  // The layer has said why it stopped, if it did.
  if (was_interrupted && trace.ending().kind == trace::End::Killed) {
    print_note("the program was interrupted; every call that returned is in the trace");
  } else if (trace.ending().kind != trace::End::Stopped) {
    print_ending(trace, trace.ending());
  }
}

void explain_no_trace(const std::vector<std::string>& command, const fs::path& output,
                      bool has_layer_said_why) {
  print_note(fs::exists(output)
                 ? "nothing was recorded, and " + output.string() + " is as it was before"
                 : "nothing was recorded");
  if (!has_layer_said_why) {
    std::ranges::for_each(why_not_recorded(command), print_note);
  }
}

// Wine, and whatever starts it, is given the Windows program as an argument.
fs::path program_name(const std::vector<std::string>& words) {
  const auto windows = std::ranges::find_if(words, [](const std::string& word) {
    return strcasecmp(fs::path(word).extension().c_str(), ".exe") == 0;
  });
  return windows != words.end() ? fs::path(windows->substr(windows->find_last_of("/\\") + 1))
                                : fs::path(words[0]).filename();
}

// Under Steam, the command's first word is one of its helpers, the same for every game.
fs::path default_output(const RecordOptions& options) {
  const std::string id = environment_value("SteamAppId");
  const bool is_steam = !id.empty() && id.find_first_not_of("0123456789") == std::string::npos;
  fs::path name = is_steam ? fs::path("steam-").concat(id) : program_name(options.program);
  return name.concat(trace::kExtension);
}

// None if the path cannot be written.
std::optional<RecordOutput> reserve_output(const RecordOptions& options, uint64_t launch) {
  try {
    RecordOutput output = options.output.empty()
                              ? RecordOutput::at_free_name(default_output(options), launch)
                              : RecordOutput::at(options.output, launch);
    if (runs_flatpak_app(options.program)) {
      output.use_private_folder();
    }
    return output;
  } catch (const UsageError&) {
    throw;
  } catch (const Error& error) {
    print_note(std::string(error.what()) + "; the program runs without being recorded");
    return std::nullopt;
  }
}

// Seals the traces, and puts them in the order in which they began. Returns whether all are whole.
bool complete_traces(std::vector<fs::path>& traces) {
  bool are_whole = true;
  std::map<fs::path, uint64_t> start_times;
  for (const fs::path& path : traces) {
    seal_if_abandoned(path);
    const trace::Trace trace(path, trace::Verify::Nothing);
    are_whole = are_whole && trace.ending().is_whole();
    start_times[path] = trace.header() != nullptr ? trace.header()->start_time() : 0;
  }
  std::ranges::sort(traces, {}, [&](const fs::path& path) { return start_times.at(path); });
  return are_whole;
}

// Trims and checks, as far as that was asked for. Returns the exit code.
int trim_and_check(const RecordOptions& options, std::optional<FrameRange> frames,
                   const std::vector<fs::path>& traces) {
  int status = kExitOk;
  bool has_findings = false;
  // A launcher or a probe may leave a trace too, so it is enough that one has the frames.
  bool has_frames = !frames;
  for (fs::path path : traces) {
    if (const auto kept =
            frames ? keep_frames(path, *frames, options.keep_arguments) : std::nullopt) {
      if (kept->status > kSignalStatusBase) {
        return kept->status;
      }
      has_frames = true;
      status = std::max(status, kept->status);
      path = kept->trace_with_findings;
    }
    if (options.check) {
      const int verdict = run_check({.file = path, .prints_ending = false});
      has_findings = has_findings || verdict == kExitFindings;
      status = std::max(status, verdict);
    }
  }
  return has_findings ? kExitFindings : std::max(status, has_frames ? kExitOk : kExitUsage);
}

// All that follows the program's end. Returns the exit code to use if the program's own was 0.
int conclude_recording(const RecordOptions& options, std::optional<FrameRange> frames,
                       const RecordOutput& output, const trace::FailureNotices& failures,
                       bool was_interrupted) {
  std::vector<fs::path> traces = await_traces(output.path_for_layer(), output.launch());
  output.collect(traces);
  if (traces.empty()) {
    explain_no_trace(options.program, output.path(), failures.any());
    return kExitUsage;
  }
  const bool is_whole = complete_traces(traces) && !failures.any();
  const bool is_placed = output.place(traces, is_whole);
  for (const fs::path& path : traces) {
    summarise(path, was_interrupted);
  }
  const int status = trim_and_check(options, frames, traces);
  if (!is_whole) {
    print_error("some of the program's calls were not recorded");
  }
  return status == kExitFindings || (is_whole && is_placed) ? status : kExitUsage;
}

}  // namespace

int run_record(const RecordOptions& options) {
  if (options.program.empty()) {
    throw Error("no program to record; write it after --, as in `vkreel record -- vkcube`");
  }
  const std::vector<char*> inherited = environment_entries();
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
  // Set even when the option is off, or it could be inherited from an enclosing `vkreel record`.
  setenv(trace::kKeepArgumentsVariable, options.keep_arguments ? "1" : "0", 1);
  if (!options.portable_to.empty()) {
    const NamedProfile target = load_profile(options.portable_to);
    setenv(trace::kProfileVariable, target.profile.to_text().c_str(), 1);
    print_note("the program is offered only what " + target.gpu + " has too");
  }
  const uint64_t launch = new_launch_id();
  const std::optional<RecordOutput> output = reserve_output(options, launch);
  const trace::FailureNotices failures(launch);
  if (output) {
    enable_layer(output->path_for_layer(), launch);
  }
  const int status =
      run_program(output ? expose_layer_to_sandbox(options.program, output->path_for_layer())
                         : options.program);
  // The layer's variables are taken out again, or a trim's replay would be recorded.
  clearenv();
  std::ranges::for_each(inherited, putenv);

  int own_status = kExitUsage;
  try {
    if (output) {
      own_status = conclude_recording(options, frames, *output, failures,
                                      status == kSignalStatusBase + SIGINT);
    }
  } catch (const Error& error) {
    print_error(error.what());
  }
  return status != 0 ? status : own_status;
}

}  // namespace vkreel::cli
