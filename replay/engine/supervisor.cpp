#include "replay/engine/supervisor.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <poll.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <cstring>
#include <fstream>
#include <set>

#include "base/file.h"
#include "base/text.h"
#include "replay/lifetime/report/symbols.h"

namespace vkreel::replay {
namespace {

using Clock = std::chrono::steady_clock;

constexpr std::chrono::milliseconds kTick{100};
constexpr std::chrono::seconds kTimeToStop{2};

// Turns signals into the position's stop signal. The child inherits the handlers, and the position
// is shared, so it does not matter which process gets a signal.
class InterruptHandlers {
 public:
  explicit InterruptHandlers(ReplayPosition& position) {
    target = &position;
    struct sigaction action{};
    action.sa_handler = [](int signal) { target->stop_signal = signal; };
    action.sa_flags = SA_RESTART;
    for (size_t i = 0; i < kSignals.size(); ++i) {
      sigaction(kSignals[i], nullptr, &previous_[i]);
      // A signal that is ignored, as under nohup, stays so.
      if (previous_[i].sa_handler != SIG_IGN) {
        sigaction(kSignals[i], &action, nullptr);
      }
    }
  }
  InterruptHandlers(const InterruptHandlers&) = delete;
  InterruptHandlers& operator=(const InterruptHandlers&) = delete;
  ~InterruptHandlers() {
    for (size_t i = 0; i < kSignals.size(); ++i) {
      sigaction(kSignals[i], &previous_[i], nullptr);
    }
  }

 private:
  static constexpr std::array kSignals{SIGHUP, SIGINT, SIGTERM};
  static inline ReplayPosition* target = nullptr;
  std::array<struct sigaction, kSignals.size()> previous_{};
};

// Drivers and layers may start helpers. As orphans, those become this process's children, and
// the destructor kills them.
class OrphanReaper {
 public:
  OrphanReaper() { prctl(PR_SET_CHILD_SUBREAPER, 1); }
  OrphanReaper(const OrphanReaper&) = delete;
  OrphanReaper& operator=(const OrphanReaper&) = delete;
  ~OrphanReaper() {
    for (bool found = true; std::exchange(found, false);) {
      for (const pid_t child : children()) {
        if (!earlier_.contains(child) && kill(child, SIGKILL) == 0) {
          found |= waitpid(child, nullptr, 0) == child;
        }
      }
    }
  }

 private:
  // Not every kernel lists a process's children, so each process is asked for its parent.
  static std::set<pid_t> children() {
    std::set<pid_t> found;
    if (siginfo_t any{}; waitid(P_ALL, 0, &any, WEXITED | WNOHANG | WNOWAIT) != 0) {
      return found;
    }
    std::error_code ignored;
    for (const auto& entry : std::filesystem::directory_iterator("/proc", ignored)) {
      std::ifstream status(entry.path() / "status");
      const std::string own = "PPid:\t" + std::to_string(getpid());
      for (std::string line; std::getline(status, line);) {
        if (const pid_t id = std::atoi(entry.path().filename().c_str()); line == own && id > 0) {
          found.insert(id);
        }
      }
    }
    return found;
  }

  std::set<pid_t> earlier_ = children();
};

// On the pipe, each message follows one of these. The last one says how the work ended, since the
// exit status cannot: a driver may call exit(0) too.
struct MessageHeader {
  enum Kind : uint64_t { Message, Returned, Failed, BadUsage };

  Kind kind;
  uint64_t size;
};

[[noreturn]] void run_child(const std::function<void(const Supervisor::Send&)>& work,
                            const File& pipe, pid_t parent) {
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  if (getppid() != parent) {
    _exit(EXIT_FAILURE);
  }
  dup2(STDERR_FILENO, STDOUT_FILENO);
  FILE* out = fdopen(pipe.descriptor(), "w");
  const auto send = [&](MessageHeader::Kind kind, std::string_view bytes) {
    const MessageHeader header{kind, bytes.size()};
    std::fwrite(&header, sizeof header, 1, out);
    std::fwrite(bytes.data(), 1, bytes.size(), out);
    std::fflush(out);
  };
  try {
    work([&](const std::string& message) { send(MessageHeader::Message, message); });
    send(MessageHeader::Returned, "");
  } catch (const UsageError& error) {
    send(MessageHeader::BadUsage, error.what());
  } catch (const std::exception& error) {
    send(MessageHeader::Failed, error.what());
  }
  // Layers finish their files in exit handlers.
  std::exit(EXIT_SUCCESS);
}

class MessageReader {
 public:
  MessageReader(const File& pipe, const Supervisor::Hooks& hooks) : pipe_(pipe), hooks_(hooks) {}

  // Returns whether there was anything to read.
  bool read_for(std::chrono::milliseconds timeout) {
    pollfd waiting{pipe_.descriptor(), POLLIN, 0};
    std::array<char, 16384> buffer{};
    const bool ready = poll(&waiting, 1, static_cast<int>(timeout.count())) > 0;
    const ssize_t count = ready ? read(pipe_.descriptor(), buffer.data(), buffer.size()) : 0;
    if (count <= 0) {
      if (ready && timeout.count() > 0) {
        poll(nullptr, 0, 1);  // The pipe is closed, and the child about to end.
      }
      return false;
    }
    unread_.append(buffer.data(), static_cast<size_t>(count));
    for (MessageHeader header{}; unread_.size() >= sizeof header;) {
      std::memcpy(&header, unread_.data(), sizeof header);
      if (unread_.size() - sizeof header < header.size) {
        break;
      }
      const std::string message = unread_.substr(sizeof header, header.size);
      unread_.erase(0, sizeof header + header.size);
      if (header.kind == MessageHeader::Message) {
        hooks_.receive(message);
      } else {
        end = header.kind;
        error = message;
      }
    }
    return true;
  }

  std::optional<MessageHeader::Kind> end;
  std::string error;

 private:
  const File& pipe_;
  const Supervisor::Hooks& hooks_;
  std::string unread_;
};

}  // namespace

Supervisor::Supervisor() {
  void* shared = mmap(nullptr, sizeof(ReplayPosition), PROT_READ | PROT_WRITE,
                      MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  if (shared == MAP_FAILED) {
    throw system_error("cannot allocate shared memory");
  }
  position_ = new (shared) ReplayPosition;
}

Supervisor::~Supervisor() { munmap(position_, sizeof(ReplayPosition)); }

std::optional<std::string> Supervisor::run(const std::function<void(const Send&)>& work,
                                           const Hooks& hooks,
                                           std::chrono::seconds hang_timeout) const {
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) {
    throw system_error("cannot create a pipe");
  }
  const File reading(ends[0], "pipe");
  File writing(ends[1], "pipe");
  std::fflush(nullptr);
  std::signal(SIGCHLD, SIG_DFL);
  const OrphanReaper reaper;
  std::optional<InterruptHandlers> interrupts;
  if (hooks.takes_interrupts) {
    interrupts.emplace(*position_);
  }
  position_->symbol_lookups = 0;  // An earlier child may have died in one.
  const pid_t parent = getpid();
  const pid_t child = fork();
  if (child < 0) {
    throw system_error("cannot start a process");
  }
  if (child == 0) {
    lifetime::count_symbol_lookups_in(position_->symbol_lookups);
    run_child(work, writing, parent);
  }
  writing.close();

  MessageReader reader(reading, hooks);
  int status = 0;
  bool hung = false;
  uint64_t last_progress = 0;
  std::optional<Clock::time_point> stop_by;
  // Counted in ticks, so that time spent suspended is not taken for a hang.
  for (Clock::duration stuck{}; waitpid(child, &status, hung ? 0 : WNOHANG) == 0;) {
    const auto before = Clock::now();
    reader.read_for(kTick);
    hooks.tick();
    const uint64_t progress = position_->call + position_->heartbeats;
    stuck = std::exchange(last_progress, progress) == progress && position_->symbol_lookups == 0
                ? stuck + std::min<Clock::duration>(Clock::now() - before, 2 * kTick)
                : Clock::duration{};
    if (position_->stop_signal != 0 && !stop_by) {
      stop_by = Clock::now() + kTimeToStop;
    }
    hung =
        (hang_timeout.count() > 0 && stuck > hang_timeout) || (stop_by && Clock::now() > *stop_by);
    if (hung) {
      kill(child, SIGKILL);
    }
  }
  while (reader.read_for({})) {
  }
  if (reader.end == MessageHeader::BadUsage) {
    throw UsageError(reader.error);
  }
  if (reader.end) {
    return reader.end == MessageHeader::Failed ? std::optional(reader.error) : std::nullopt;
  }
  if (hung) {
    return "the driver hung: no progress for " +
           counted(static_cast<uint64_t>(hang_timeout.count()), "second");
  }
  return exit_text(status);
}

std::string exit_text(int status) {
  return WIFSIGNALED(status)
             ? fmt::format("the process crashed with signal {} ({})", WTERMSIG(status),
                           strsignal(WTERMSIG(status)))
             : fmt::format("the process exited with status {}", WEXITSTATUS(status));
}

}  // namespace vkreel::replay
