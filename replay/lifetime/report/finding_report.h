// A finding with its explanation and its stacks resolved, so that it can be shown without the
// trace.
#pragma once

#include "replay/lifetime/report/fingerprint.h"

namespace vkreel::lifetime {

// The least severe finding that makes a command fail.
enum class FailOn : uint8_t { Warning, Error, Never };

// A string that is not known is empty.
struct StackFrame {
  std::string text;  // As Symbol::text() gives it.
  std::string function;
  std::string file;
  int line = 0;
  std::string module;
  uint64_t offset = 0;
};

// The strings hold names from the trace as they are. Whoever shows them must escape them.
struct FindingReport {
  struct Object {
    ObjectId id = 0;  // 0 if it was never created.
    std::string type;
    std::string name;
  };

  struct Step {
    std::string label;
    std::string text;
    CallNumber call = 0;  // 0 unless the step is a call.
    ObjectId object = 0;  // The object that the step introduces, if any.
    std::vector<StackFrame> stack;
  };

  bool fails(FailOn level) const {
    return level == FailOn::Warning || (level == FailOn::Error && severity == Severity::Error);
  }

  // One sentence on `still_running`; empty if that is not known.
  std::string replay_note() const;

  FindingKind kind{};
  Severity severity = Severity::Error;
  std::string vuid;
  Object object;
  CallNumber call = 0;
  FrameNumber frame = 0;
  uint64_t count = 1;
  std::string fingerprint;
  std::string message;
  std::vector<Step> steps;
  std::string fix;

  std::optional<FindingIdentity> identity;  // Only on request.

  bool is_from_replay = false;
  std::optional<bool> still_running;  // Whether the replay found the pending work unfinished.
};

std::vector<StackFrame> stack_frames(std::span<const Symbol> stack);
FindingReport report_of(const Finding& finding, const trace::Facts& facts, Symbols& symbols);

}  // namespace vkreel::lifetime
