// Runs work that calls a driver in a child process, so that a crash or a hang becomes a report.
#pragma once

#include <atomic>
#include <chrono>
#include <functional>
#include <optional>
#include <string>

#include "replay/engine/report.h"
#include "trace_format/container/reader.h"

namespace vkreel::replay {

// The call that the child has reached. This is in shared memory, so it is right even after a crash.
struct ReplayPosition {
  // Throws ReplayInterrupted if the stop signal is set.
  [[gnu::always_inline]] void reach(const trace::Call& reached) {
    command.store(reached.command, std::memory_order_relaxed);
    frame.store(reached.frame, std::memory_order_relaxed);
    call.store(reached.number, std::memory_order_relaxed);
    if (stop_signal.load(std::memory_order_relaxed) != 0) {
      throw ReplayInterrupted();
    }
  }

  // Keeps long work between two calls from counting as a hang.
  void heartbeat() { heartbeats.fetch_add(1, std::memory_order_relaxed); }

  std::atomic<uint64_t> heartbeats{0};
  std::atomic<uint32_t> symbol_lookups{0};  // How many are running.
  std::atomic<CallNumber> call{0};
  std::atomic<FrameNumber> frame{0};
  std::atomic<api::Command> command{};
  std::atomic<bool> is_surveying{false};
  std::atomic<int> stop_signal{0};  // Once it is set, the child has a moment to end by itself.
};

// Of a status from waitpid: "the process crashed with signal 11 (Segmentation fault)".
std::string exit_text(int status);

class Supervisor {
 public:
  // A message is any bytes. supervisor_messages.h makes them from typed values.
  using Send = std::function<void(const std::string& message)>;

  struct Hooks {
    std::function<void(const std::string& message)> receive;
    std::function<void()> tick = [] {};  // A few times a second.
    bool takes_interrupts = false;       // Ctrl-C and the like set the stop signal.
  };

  Supervisor();
  Supervisor(const Supervisor&) = delete;
  Supervisor& operator=(const Supervisor&) = delete;
  ~Supervisor();

  ReplayPosition& position() const { return *position_; }

  // Returns why `work` did not return: a crash, a hang, or the message of its exception. A
  // UsageError is thrown again here. The child counts as hung after `hang_timeout` at one call; 0
  // is forever, and the time that it spends on looking up symbols does not count. Its stdout goes
  // to stderr, since drivers and layers print there. Any process that it started ends with it.
  std::optional<std::string> run(const std::function<void(const Send&)>& work, const Hooks& hooks,
                                 std::chrono::seconds hang_timeout) const;

 private:
  ReplayPosition* position_;
};

}  // namespace vkreel::replay
