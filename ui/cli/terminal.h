// Results go to stdout; progress and diagnostics to stderr.
#pragma once

#include <chrono>
#include <string>
#include <string_view>

#include "trace_format/container/trace.h"

namespace vkreel::cli {

enum class Style : uint8_t { Bold = 1, Faint = 2, Red = 31, Green = 32, Yellow = 33 };

// Plain unless stdout is a terminal that wants colour.
std::string styled(Style style, std::string_view text);

// One line of results. The caller has made it printable.
void print_line(std::string_view line);

// Throws Error if the results could not be written.
void flush_results();

// These escape the message.
void tell(std::string_view message);
void complain(std::string_view message) noexcept;

// Says so if the trace ends early, and names the calls that never returned.
void tell_how_it_ends(const trace::Trace& trace, const trace::Ending& ending);
std::string unfinished_text(const trace::UnfinishedCall& call);

// A bar on stderr, on a terminal only, and only once the work has taken a moment.
class Progress {
 public:
  Progress(std::string verb, uint64_t total_calls, bool wanted = true);
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress() { clear(); }

  // Cheap enough for every call.
  void at(CallNumber call) {
    if (enabled_ && call % 1024 == 0) {
      show(call);
    }
  }
  void show(CallNumber call);
  void clear();

 private:
  std::string verb_;
  uint64_t total_;
  bool enabled_;
  bool visible_ = false;
  std::chrono::steady_clock::time_point next_draw_;
};

}  // namespace vkreel::cli
