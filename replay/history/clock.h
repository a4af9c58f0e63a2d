// When each call happened. All else in a history is placed by call number, which is exact and takes
// half the room, and becomes a time only here.
#pragma once

#include <vector>

#include "trace_format/container/reader.h"

namespace vkreel::history {

using Time = int64_t;        // Nanoseconds since the trace's start.
using CallIndex = uint32_t;  // A call's number.

// The end of what never ended.
inline constexpr CallIndex kNever = UINT32_MAX;
inline constexpr CallIndex kLastCall = kNever - 2;

struct TimedCall {
  Time begin;
  Time end;
  Time ordered_at;  // When it took its place in the order of calls; never before an earlier call's.
  CallIndex number;
  api::Command command;
  bool returned;
};

class Clock {
 public:
  // Calls of earlier frames set the scene of a trimmed trace, and are in none of its frames.
  void start_at(FrameNumber frame) { first_frame_ = frame_ = frame; }

  void reserve(size_t timed_calls) { timed_.reserve(timed_calls); }

  // Numbers must grow. A timed call is taken to begin no sooner than `not_before`.
  const TimedCall& add_timed(const trace::Call& call, Time not_before);
  void add(const trace::Call& call) {
    if (call.frame != frame_) [[unlikely]] {
      change_frame(call);
    }
    calls_ = static_cast<CallIndex>(call.number);
  }

  // Makes the calls that never returned last until the end.
  void finish(FrameNumber presents);

  // A vkCmd* call reads no clock, so those are spread evenly between their timed neighbours.
  Time time_of(CallIndex call) const;

  // The first call that is not before this time; one past the last if there is none.
  CallIndex call_at(Time time) const;

  // For one who knows the index of the first such timed call.
  CallIndex call_at(Time time, size_t next_timed) const;

  const std::vector<TimedCall>& timed() const { return timed_; }
  const TimedCall* find(CallIndex call) const;
  CallIndex calls() const { return calls_; }
  Time duration() const { return duration_; }

  // The presents, each of which ends a frame. Later calls make a frame that never ended.
  const std::vector<CallIndex>& frame_ends() const { return frame_ends_; }
  FrameNumber first_frame() const { return first_frame_; }
  FrameNumber frame_of(CallIndex call) const;  // Never before the first.
  FrameNumber recorded_frame_of(CallIndex call) const;
  bool has_frame(FrameNumber frame) const;

  // The first and the last call of a frame that there is.
  std::pair<CallIndex, CallIndex> calls_of(FrameNumber frame) const;

 private:
  // The untimed calls before a timed one: `count` after `after`, from one time to the other.
  struct Gap {
    CallIndex after;
    CallIndex count;
    Time from;
    Time to;

    Time time_of(CallIndex call) const;
  };

  void change_frame(const trace::Call& call);
  Gap gap_before(std::vector<TimedCall>::const_iterator next) const;

  std::vector<TimedCall> timed_;
  std::vector<CallIndex> frame_ends_;
  std::map<CallIndex, FrameNumber> earlier_frames_;  // By their last calls.
  FrameNumber first_frame_ = 1;
  FrameNumber frame_ = 1;
  CallIndex calls_ = 0;
  Time duration_ = 0;
};

}  // namespace vkreel::history
