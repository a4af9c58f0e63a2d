#include "capture_layer/session.h"

#include <fcntl.h>
#include <pthread.h>
#include <unistd.h>

#include <cstdlib>

#include "capture_layer/output_file.h"
#include "capture_layer/wine/process.h"
#include "trace_format/container/failure_notice.h"
#include "trace_format/container/launch.h"

namespace vkreel::layer {
namespace {

using namespace std::chrono_literals;

constexpr size_t kLongestCommandLine = size_t{64} << 10;

// Nothing here has a destructor, so all of it still works in the last exit handler.
struct Process {
  pthread_mutex_t starting = PTHREAD_MUTEX_INITIALIZER;
  std::atomic<Session*> session{nullptr};
  pid_t began_in = 0;
  pthread_key_t thread_exit{};
} process;

std::vector<std::string> read_command_line() {
  const File file(open("/proc/self/cmdline", O_RDONLY | O_CLOEXEC), "/proc/self/cmdline");
  std::string line(file.descriptor() >= 0 ? kLongestCommandLine : 0, '\0');
  line.resize(file.read_at(0, std::as_writable_bytes(std::span(line))));
  std::vector<std::string> words;
  for (size_t start = 0; start < line.size(); start += words.back().size() + 1) {
    words.emplace_back(&line[start]);
  }
  return words;
}

trace::ProgramInfo describe_program(const Settings& settings) {
  std::error_code ignored;
  const auto windows = wine::current_program();
  return {
      .program = windows ? windows->path : std::filesystem::read_symlink("/proc/self/exe", ignored),
      .arguments = settings.keeps_arguments ? read_command_line() : std::vector<std::string>(),
      .start_time = static_cast<uint64_t>(
          std::chrono::nanoseconds(std::chrono::system_clock::now().time_since_epoch()).count()),
      .launch = settings.launch};
}

// Out of line, so that Session::this_thread() stays small.
[[gnu::noinline]] ThreadState* begin_thread(Session& session) noexcept {
  try {
    ThreadStates::set_current(new ThreadState(session));
    pthread_setspecific(process.thread_exit, ThreadStates::current());
  } catch (const std::exception& error) {
    session.stop_tracking(error);
  }
  return ThreadStates::current();
}

void end_thread(void* state) {
  ThreadStates::set_current(nullptr);
  delete static_cast<ThreadState*>(state);
}

void reset_after_fork() {
  if (Session* session = process.session.exchange(nullptr)) {
    session->writer().disown();
  }
  process.began_in = 0;
  ThreadStates::forget_all();
  pthread_mutex_unlock(&process.starting);
}

void finish_at_exit(int /*status*/, void* /*unused*/) {
  Session* session = process.session.load();
  if (session != nullptr && process.began_in == getpid()) {
    session->finish();
  }
}

// The library is never unloaded, so this runs only once.
[[gnu::constructor]] void on_load() {
  pthread_key_create(&process.thread_exit, end_thread);
  pthread_atfork([] { pthread_mutex_lock(&process.starting); },
                 [] { pthread_mutex_unlock(&process.starting); }, reset_after_fork);
}

// A handler that is registered this late runs after every library's destructors, which may call
// Vulkan.
[[gnu::destructor]] void on_unload() {
  if (on_exit(finish_at_exit, nullptr) != 0) {
    finish_at_exit(0, nullptr);
  }
}

Session* open_session(const VkInstanceCreateInfo* info) {
  if (const auto windows = wine::current_program(); windows && windows->is_part_of_wine) {
    return nullptr;
  }
  const Settings settings(info);
  try {
    OutputFile output(settings);
    try {
      return new Session(settings, output.take());
    } catch (const std::exception& error) {
      output.abandon(error.what());
    }
  } catch (const std::exception&) {
    trace::send_failure_notice(settings.launch);
    throw;
  }
}

}  // namespace

void Session::begin(const VkInstanceCreateInfo* info) noexcept {
  pthread_mutex_lock(&process.starting);
  try {
    if (std::exchange(process.began_in, getpid()) == 0) {
      process.session = open_session(info);
    }
  } catch (const std::exception& error) {
    print_message(std::string(error.what()) + "; the program runs on without being recorded");
  }
  pthread_mutex_unlock(&process.starting);
}

Session* Session::current() noexcept { return process.session.load(std::memory_order_acquire); }

ThreadState* Session::this_thread() noexcept {
  Session* session = current();
  if (session == nullptr || !session->is_tracking()) {
    return nullptr;
  }
  if (ThreadState* known = ThreadStates::current()) [[likely]] {
    return known;
  }
  return begin_thread(*session);
}

trace::Stream* Session::own_stream() noexcept {
  ThreadState* thread = current() != nullptr && current()->is_recording() ? this_thread() : nullptr;
  return thread != nullptr ? &thread->stream : nullptr;
}

Session::Session(Settings settings, File file)
    : settings_(std::move(settings)),
      writer_(std::move(file), describe_program(settings_),
              [launch = settings_.launch](const std::string& reason) {
                // The trace says so too, unless it can no longer be written at all.
                trace::send_failure_notice(launch);
                print_message(reason + "; recording has stopped, and the program runs on");
              }),
      memory_recorder_(own_stream),
      memory_(memory_recorder_, settings_.watches_memory),
      screenshots_(settings_.screenshots) {}

void Session::stop_tracking(const std::exception& error) {
  writer_.stop(error.what());
  is_tracking_ = false;
}

void Session::finish() {
  if (trace::Stream* stream = screenshots_.has_last() ? own_stream() : nullptr) {
    if_recording(*this, [&] { screenshots_.write_last(*stream); });
  }
  exiting_ = is_recording();
  if (const auto failure = writer_.finish(); failure && is_recording()) {
    print_message(*failure + "; the trace has every call, but reads like that of a killed program");
  }
  finished_ = true;
}

void Session::end_program() {
  // Say why the program ends, unless `vkreel record` asked for it: the setting may have been
  // forgotten in a file.
  if (settings_.launch == 0 || settings_.last_frame_origin != trace::kLastFrameVariable) {
    print_message("ending the program after frame " + std::to_string(settings_.last_frame) +
                  ", as " + settings_.last_frame_origin + " asks");
  }
  finish();
  if (ftrylockfile(stdout) == 0) {
    std::fflush(stdout);
  }
  _exit(0);
}

// The wait is bounded, in case the exiting thread still needs something that this one holds.
void Session::block_until_exit() const {
  while (!finished_) {
    std::this_thread::sleep_for(10ms);
  }
  std::this_thread::sleep_for(1s);
}

}  // namespace vkreel::layer
