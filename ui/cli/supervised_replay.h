// A replay in a supervised child, from the first attempt to the JSON that `replay --json` prints.
#pragma once

#include "replay/engine/report.h"
#include "replay/engine/supervisor.h"
#include "ui/cli/check.h"

namespace vkreel::replay {
class Replayer;
}

namespace vkreel::cli {

class SupervisedReplay {
 public:
  struct Hooks {
    // Once for each finding that the replay reaches.
    std::function<void(const Json& finding, size_t number)> found = [](const Json&, size_t) {};
    std::function<void(CallNumber)> tick = [](CallNumber) {};
    std::function<void()> ended = [] {};  // There will be no more ticks.

    // In the child, if all went well. Returns more keys for the result.
    std::function<Json(const replay::ReplayReport&)> sum_up = {};

    // In the child, in place of a run to the end. It may be called again in a new child.
    std::function<void(replay::Replayer&)> drive = {};
  };

  // The patience is for one call; 0 is forever.
  SupervisedReplay(const trace::Trace& trace, const replay::ReplaySettings& options, Judge& judge,
                   std::chrono::seconds patience, Hooks hooks);

  // Throws UsageError if the options cannot be met.
  Json run();

  // As if that signal had come.
  void stop(int signal) { position_.stop_signal = signal; }
  int stop_signal() const { return position_.stop_signal; }

  const trace::Ending& ending() const { return ending_; }

 private:
  void attempt(bool surveys);
  void replay_and_send(bool surveys, const replay::Supervisor::Send& send);
  void receive(const Json& message);
  void complete_result();

  const trace::Trace& trace_;
  const replay::ReplaySettings& options_;
  Judge& judge_;
  std::chrono::seconds patience_;
  Hooks hooks_;
  const replay::Supervisor supervisor_;
  replay::ReplayPosition& position_ = supervisor_.position();
  trace::Ending ending_ = trace_.ending();
  std::string usage_error_;
  bool has_misfit_ = false;
  Json still_running_;  // Of the findings that the replay has reached.
  size_t announced_ = 0;
  Json result_;
};

// By nearest rank. The numbers must be sorted, and there must be some.
inline double percentile(std::span<const double> sorted, size_t percent) {
  return sorted[(sorted.size() * percent + 99) / 100 - 1];
}

double rounded(double value, double steps);

}  // namespace vkreel::cli
