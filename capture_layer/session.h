// The recording of this process. It begins with the first instance and ends at exit, so several
// instances in turn share one trace. It is never destroyed: other threads may outlive main().
//
// It does two jobs. Tracking follows the program's objects and mapped memory, and recording writes
// the trace. Tracking goes on when recording has stopped, as on a full disk, but recording needs
// tracking.
#pragma once

#include <chrono>

#include "capture_layer/call.h"
#include "capture_layer/code_index.h"
#include "capture_layer/memory/memory_tracker.h"
#include "capture_layer/memory_recorder.h"
#include "capture_layer/screenshots.h"
#include "capture_layer/settings.h"
#include "capture_layer/thread_states.h"

namespace vkreel::layer {

class Session {
 public:
  // Begins recording, once in each process. If that fails the user is told, and calls pass through.
  static void begin(const VkInstanceCreateInfo* info) noexcept;

  // Null if recording never began in this process.
  static Session* current() noexcept;

  // Null if this process is not tracked.
  static ThreadState* this_thread() noexcept;

  // The calling thread's stream; null if this process is not recorded.
  static trace::Stream* own_stream() noexcept;

  Session(Settings settings, File file);

  const Settings& settings() const { return settings_; }
  trace::TraceWriter& writer() { return writer_; }
  ObjectTable& objects() { return objects_; }
  CodeIndex& code() { return code_; }
  MemoryTracker& memory() { return memory_; }
  Screenshots& screenshots() { return screenshots_; }

  bool is_recording() const { return is_tracking() && !writer_.stopped(); }
  bool is_tracking() const { return is_tracking_.load(std::memory_order_relaxed); }
  void stop_tracking(const std::exception& error);

  // Nanoseconds since the start of the trace. Finer than this, they would be noise that does not
  // compress. Rounding down never makes two calls overlap that did not.
  uint64_t now() const {
    constexpr uint64_t kTick = 128;
    return static_cast<uint64_t>(std::chrono::nanoseconds(Clock::now() - start_).count()) / kTick *
           kTick;
  }

  // Called last in every call. Once the trace is being closed, a call that is missing from it must
  // not return to the program either, so this waits for the process to end.
  void block_if_exiting() const {
    if (exiting_.load(std::memory_order_relaxed)) [[unlikely]] {
      block_until_exit();
    }
  }

  void finish();

  // The program's exit handlers do not run, as they would unload the driver under its other
  // threads.
  [[noreturn]] void end_program();

 private:
  using Clock = std::chrono::steady_clock;

  void block_until_exit() const;

  Settings settings_;
  Clock::time_point start_ = Clock::now();
  trace::TraceWriter writer_;
  ObjectTable objects_;
  CodeIndex code_;
  MemoryRecorder memory_recorder_;
  MemoryTracker memory_;
  Screenshots screenshots_;
  alignas(64) std::atomic<bool> exiting_{false};
  std::atomic<bool> finished_{false};
  std::atomic<bool> is_tracking_{true};
};

[[gnu::always_inline]] inline void end_call(ThreadState& thread) {
  thread.session.block_if_exiting();
  thread.stream.leave();
  thread.in_call = false;
}

// Whatever goes wrong in these steps ends the recording or the tracking, never the program.

template <typename Step>
void if_recording(Session& session, Step step) noexcept {
  try {
    if (session.is_recording()) {
      step();
    }
  } catch (const std::exception& error) {
    session.writer().stop(error.what());
  }
}

template <typename Step>
void if_tracking(Session& session, Step step) noexcept {
  try {
    if (session.is_tracking()) {
      step();
    }
  } catch (const std::exception& error) {
    session.stop_tracking(error);
  }
}

}  // namespace vkreel::layer
