// A finding with its explanation and its stacks resolved, so that it can be shown without the
// trace.
#pragma once

#include "replay/lifetime/report/fingerprint.h"

namespace vkreel::lifetime {

// The least severe finding that makes a command fail.
enum class FailOn : uint8_t { Warning, Error, Never };
inline constexpr std::array<std::string_view, 3> kFailOnNames{"warning", "error", "never"};

// None for an empty string, or for the number 0.
template <typename Value>
std::optional<Value> unless_empty(const Value& value) {
  return value != Value() ? std::optional(value) : std::nullopt;
}

// The strings hold names from the trace as they are. Whoever shows them must escape them.
struct FindingReport {
  struct Object {
    ObjectId id = 0;  // 0 if it was never created.
    std::string type;
    std::optional<std::string> name;
  };

  struct Step {
    std::string label;
    std::string text;
    std::optional<CallNumber> call;  // If the step is a call.
    std::optional<ObjectId> object;  // If the step introduces one.
    std::vector<Symbol> stack;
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

FindingReport report_of(const Finding& finding, const trace::Facts& facts, Symbols& symbols);

}  // namespace vkreel::lifetime
