// Results go to stdout; progress and diagnostics to stderr.
#pragma once

#include <chrono>
#include <string>
#include <string_view>

#include "replay/export/json_struct.h"
#include "replay/jobs/progress.h"
#include "ui/text/findings.h"

namespace vkreel::cli {

using codec::Json;
using ui::Style;

// Plain unless stdout is a terminal that wants colour.
std::string styled(Style style, std::string_view text);

// One line of results. The caller has made it printable.
void print_line(std::string_view line);
void print_line(Style style, std::string_view line);
void print_json(const Json& json);

// A bold label, padded to the width, and a text, which this escapes.
void print_row(size_t label_width, std::string_view label, std::string_view text);

// Throws Error if the results could not be written.
void flush_results();

// From here on, notes, errors and lines of progress are JSON objects, one to a line.
void log_as_json();

// These escape the message.
void print_note(std::string_view message);
void print_recording_summary(std::string_view message);
void print_error(std::string_view message) noexcept;

// Says so if the trace ends early, and names the calls that never returned.
void print_ending(const trace::Trace& trace, const trace::Ending& ending);

// The keys "kind", "offset", "message", "calls_read" and "calls_lost".
Json ending_to_json(const trace::Ending& ending);

// The exit code of a command that has nothing else to report.
int status_after_reading(const trace::Ending& ending);

// Shows a phase only once it has taken a moment.
class TerminalProgress final : public jobs::Progress {
 public:
  // The bar is for a terminal only. Lines are for another program to read.
  enum class Mode : uint8_t { Silent, Bar, Lines };

  explicit TerminalProgress(Mode mode = Mode::Bar);
  static TerminalProgress with_lines_if(bool wants_lines) {
    return TerminalProgress(wants_lines ? Mode::Lines : Mode::Bar);
  }

  void begin_phase(std::string_view verb, uint64_t total_calls) override;
  void show(CallNumber call) override;
  void end_phase() override { erase_bar(); }
  void note(std::string_view message) override;

  void erase_bar();

 private:
  Mode mode_;
  std::string verb_;
  uint64_t total_ = 1;
  bool has_bar_ = false;
  std::chrono::steady_clock::time_point next_draw_;
};

}  // namespace vkreel::cli
