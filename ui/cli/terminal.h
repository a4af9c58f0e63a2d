// Results go to stdout; progress and diagnostics to stderr.
#pragma once

#include <chrono>
#include <string>
#include <string_view>

#include "ui/text/findings.h"

namespace vkreel::cli {

using ui::Json;
using ui::Style;

// Plain unless stdout is a terminal that wants colour.
std::string styled(Style style, std::string_view text);

// One line of results. The caller has made it printable.
void print_line(std::string_view line);

void print_finding(const Json& finding, size_t number);

// Throws Error if the results could not be written.
void flush_results();

// These escape the message.
void print_note(std::string_view message);
void print_error(std::string_view message) noexcept;

// Says so if the trace ends early, and names the calls that never returned.
void print_ending(const trace::Trace& trace, const trace::Ending& ending);

// The keys "kind", "offset", "message", "calls_read" and "calls_lost".
Json ending_to_json(const trace::Ending& ending);

// The exit code of a command that has nothing else to report.
int status_after_reading(const trace::Ending& ending);

// On stderr, and only once the work has taken a moment.
class Progress {
 public:
  // The bar is for a terminal only. Lines are for another program to read.
  enum class Mode : uint8_t { Silent, Bar, Lines };

  Progress(std::string verb, uint64_t total_calls, Mode mode = Mode::Bar);
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress() { clear(); }

  // Cheap enough for every call.
  void at(CallNumber call) {
    if (mode_ != Mode::Silent && call % 1024 == 0) {
      show(call);
    }
  }
  void show(CallNumber call);
  void clear();

 private:
  std::string verb_;
  uint64_t total_;
  Mode mode_;
  bool visible_ = false;
  std::chrono::steady_clock::time_point next_draw_;
};

}  // namespace vkreel::cli
