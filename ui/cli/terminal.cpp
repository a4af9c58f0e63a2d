#include "ui/cli/terminal.h"

#include <fmt/format.h>
#include <unistd.h>

#include "base/text.h"
#include "ui/cli/commands.h"
#include "ui/text/calls.h"

namespace vkreel::cli {
namespace {

using namespace std::chrono_literals;

bool is_capable_terminal(int descriptor) {
  const char* kind = std::getenv("TERM");
  return isatty(descriptor) != 0 && (kind == nullptr || kind != std::string_view("dumb"));
}

bool wants_colour() {
  const char* refusal = std::getenv("NO_COLOR");
  return is_capable_terminal(STDOUT_FILENO) && (refusal == nullptr || *refusal == '\0');
}

bool logs_json = false;

enum class LogKind : uint8_t { Note, Summary, Error };

void log_message(std::string_view message, LogKind kind) {
  const bool is_error = kind == LogKind::Error;
  Json entry{{"message", printable(message)}, {"is_error", is_error}};
  if (kind == LogKind::Summary) {
    entry["is_summary"] = true;
  }
  const char* prefix = is_error ? "vkreel: error: " : "vkreel: ";
  std::fputs(((logs_json ? codec::to_text(entry) : prefix + printable(message)) + "\n").c_str(),
             stderr);
}

}  // namespace

std::string styled(Style style, std::string_view text) {
  static const bool colour = wants_colour();
  return colour ? fmt::format("\033[{}m{}\033[0m", static_cast<int>(style), text)
                : std::string(text);
}

void print_line(std::string_view line) {
  if (std::fwrite(line.data(), 1, line.size(), stdout) != line.size() ||
      std::fputc('\n', stdout) == EOF) {
    throw system_error("cannot write the results");
  }
}

void print_line(Style style, std::string_view line) { print_line(styled(style, line)); }

void print_row(size_t label_width, std::string_view label, std::string_view text) {
  print_line(styled(Style::Bold, fmt::format("{:<{}}", label, label_width)) + printable(text));
}

void print_json(const Json& json) { print_line(codec::to_text(json, 2)); }

void flush_results() {
  if (std::fflush(stdout) != 0) {
    throw system_error("cannot write the results");
  }
}

void log_as_json() { logs_json = true; }

void print_note(std::string_view message) {
  flush_results();
  log_message(message, LogKind::Note);
}

void print_recording_summary(std::string_view message) {
  flush_results();
  log_message(message, LogKind::Summary);
}

void print_error(std::string_view message) noexcept {
  std::fflush(stdout);
  try {
    log_message(message, LogKind::Error);
  } catch (const std::exception&) {
    std::fputs("vkreel: error: out of memory\n", stderr);
  }
}

void print_ending(const trace::Trace& trace, const trace::Ending& ending) {
  if (ending.kind != trace::End::Exited) {
    print_note(trace.file().path().string() + ": " + ending.text());
  }
  for (const trace::UnfinishedCall& call : trace.unfinished()) {
    print_note(ui::unfinished_text(call));
  }
}

Json ending_to_json(const trace::Ending& ending) {
  constexpr std::array<const char*, 6> kKinds{"exited",    "killed", "stopped",
                                              "recording", "cut",    "damaged"};
  const bool has_offset = ending.kind == trace::End::Cut || ending.kind == trace::End::Damaged;
  return {{"kind", kKinds[static_cast<size_t>(ending.kind)]},
          {"offset", has_offset ? Json(ending.offset) : Json()},
          {"message", ending.text()},
          {"calls_read", ending.calls_read},
          {"calls_lost", ending.calls_lost}};
}

int status_after_reading(const trace::Ending& ending) {
  return ending.is_whole() ? kExitOk : kExitUsage;
}

TerminalProgress::TerminalProgress(Mode mode)
    : mode_(mode == Mode::Bar && !is_capable_terminal(STDERR_FILENO) ? Mode::Silent : mode) {}

void TerminalProgress::begin_phase(std::string_view verb, uint64_t total_calls) {
  verb_ = verb;
  total_ = std::max<uint64_t>(total_calls, 1);
  next_draw_ = std::chrono::steady_clock::now() + 300ms;
}

void TerminalProgress::note(std::string_view message) {
  erase_bar();
  print_note(message);
}

void TerminalProgress::show(CallNumber call) {
  const auto now = std::chrono::steady_clock::now();
  if (mode_ == Mode::Silent || now < next_draw_) {
    return;
  }
  next_draw_ = now + 100ms;
  if (mode_ == Mode::Lines) {
    fmt::print(stderr, "{}\n",
               logs_json ? codec::to_text({{"call", call}, {"calls", total_}})
                         : fmt::format("vkreel: {}: call {} of {}", verb_, call, total_));
    return;
  }
  constexpr size_t kWidth = 24;
  const double done = std::min(1.0, static_cast<double>(call) / static_cast<double>(total_));
  fmt::print(stderr, "\r\033[K{} [{:<{}}] {:3.0f}%  call {} of {}", verb_,
             std::string(static_cast<size_t>(done * kWidth), '#'), kWidth, 100 * done, call,
             total_);
  has_bar_ = true;
}

void TerminalProgress::erase_bar() {
  if (std::exchange(has_bar_, false)) {
    std::fputs("\r\033[K", stderr);
  }
}

}  // namespace vkreel::cli
