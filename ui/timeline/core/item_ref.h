#pragma once

#include <cstdint>

namespace vkreel::timeline {

// Refers to an item of the document, which can be selected or linked to.
struct ItemRef {
  // Findings and submissions by index; the rest by their id or number in the trace.
  enum class Kind : uint8_t { None, Finding, Object, Submission, Call, Frame };

  Kind kind = Kind::None;
  uint64_t number = 0;

  explicit operator bool() const { return kind != Kind::None; }
  bool operator==(const ItemRef&) const = default;
};

using ItemKind = ItemRef::Kind;

// In nanoseconds from the start of the trace.
struct TimeRange {
  double begin = 0;
  double end = 0;

  double length() const { return end - begin; }
  TimeRange widened(double share) const {
    return {begin - share * length(), end + share * length()};
  }
  bool operator==(const TimeRange&) const = default;
};

}  // namespace vkreel::timeline
