// How a long job keeps the user informed, without knowing the user interface.
#pragma once

#include <string_view>

#include "trace_format/ids.h"

namespace vkreel::jobs {

// This base class shows nothing.
class Progress {
 public:
  virtual ~Progress() = default;

  // A phase is one pass over a trace's calls, named by a verb like "replaying".
  virtual void begin_phase(std::string_view /*verb*/, uint64_t /*total_calls*/) {}
  virtual void show(CallNumber /*call*/) {}
  virtual void end_phase() {}

  // A remark that cannot wait for the job's result.
  virtual void note(std::string_view /*message*/) {}

  // Cheap enough to be called for every call.
  void at(CallNumber call) {
    if (call % 1024 == 0) {
      show(call);
    }
  }
};

class ProgressPhase {
 public:
  ProgressPhase(Progress& progress, std::string_view verb, uint64_t total_calls)
      : progress_(progress) {
    progress.begin_phase(verb, total_calls);
  }
  ProgressPhase(const ProgressPhase&) = delete;
  ProgressPhase& operator=(const ProgressPhase&) = delete;
  ~ProgressPhase() { progress_.end_phase(); }

 private:
  Progress& progress_;
};

}  // namespace vkreel::jobs
