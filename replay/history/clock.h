// When each call happened. The rest of a history uses call numbers, which are exact and half the
// size of a time. Only this class converts between the two.
#pragma once

#include <vector>

#include "trace_format/container/reader.h"

namespace vkreel::history {

using Time = int64_t;        // Nanoseconds since the trace's start.
using CallIndex = uint32_t;  // A call's number.

// The end of an object that was never destroyed, or of work that never finished.
inline constexpr CallIndex kNever = UINT32_MAX;
inline constexpr CallIndex kLastCall = kNever - 2;

struct TimedCall {
  Time begin;
  Time end;
  Time ordered_at;  // When it got its call number; never before an earlier call's.
  CallIndex number;
  api::Command command;
  bool returned;
};

class Clock {
 public:
  // A trimmed trace begins with set-up calls from earlier frames, which are in none of its frames.
  void start_at(FrameNumber frame) { first_frame_ = frame_ = frame; }

  void reserve(size_t timed_calls) { timed_.reserve(timed_calls); }

  // Call numbers must increase. A timed call is taken to begin no sooner than `not_before`.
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

  // The same, given the index of the first timed call that is not before this time.
  CallIndex call_at(Time time, size_t next_timed) const;

  const std::vector<TimedCall>& timed() const { return timed_; }
  const TimedCall* find(CallIndex call) const;
  CallIndex calls() const { return calls_; }
  Time duration() const { return duration_; }

  // The presents, each of which ends a frame. Later calls make a frame that never ended.
  const std::vector<CallIndex>& frame_ends() const { return frame_ends_; }
  FrameNumber first_frame() const { return first_frame_; }
  FrameNumber frame_of(CallIndex call) const;  // The first frame, for a set-up call.
  FrameNumber recorded_frame_of(CallIndex call) const;
  bool has_frame(FrameNumber frame) const;

  // The first and the last call of the frame, which must exist.
  std::pair<CallIndex, CallIndex> calls_of(FrameNumber frame) const;

 private:
  // The `count` untimed calls that follow call `after`, and the times that they lie between.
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
  std::map<CallIndex, FrameNumber> earlier_frames_;  // Set-up frames, by the last call of each.
  FrameNumber first_frame_ = 1;
  FrameNumber frame_ = 1;
  CallIndex calls_ = 0;
  Time duration_ = 0;
};

}  // namespace vkreel::history
