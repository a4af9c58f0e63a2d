#include "replay/history/clock.h"

#include <ranges>

namespace vkreel::history {
namespace {

// Over a hundred days, and exact as a double. A damaged time must not overflow a sum.
constexpr uint64_t kLatest = uint64_t{1} << 53U;

Time bounded(uint64_t time) { return static_cast<Time>(std::min(time, kLatest)); }

}  // namespace

const TimedCall& Clock::add_timed(const trace::Call& call, Time not_before) {
  add(call);
  const Time begin = std::max(bounded(call.begin), not_before);
  const Time end = begin + (call.returned ? bounded(call.duration) : 0);
  const Time ordered_at = std::max(call.info().order == api::Order::OnEntry ? begin : end,
                                   timed_.empty() ? 0 : timed_.back().ordered_at);
  timed_.push_back({begin, bounded(end), bounded(ordered_at), calls_, call.command, call.returned});
  duration_ = std::max(duration_, timed_.back().end);
  return timed_.back();
}

void Clock::change_frame(const trace::Call& call) {
  if (calls_ > 0 && frame_ < first_frame_) {
    earlier_frames_[calls_] = frame_;
  } else if (calls_ > 0 && call.frame > frame_) {
    frame_ends_.push_back(calls_);
  }
  frame_ = calls_ == 0 || frame_ < first_frame_ ? call.frame : std::max(frame_, call.frame);
}

void Clock::finish(FrameNumber presents) {
  if (calls_ > 0 && frame_ends_.size() < presents && !timed_.empty() &&
      timed_.back().number == calls_ && timed_.back().command == api::Command::vkQueuePresentKHR) {
    frame_ends_.push_back(calls_);
  }
  // Room for the untimed calls at the end, and for one that never returned.
  constexpr Time kTail = 1000;
  duration_ += kTail;
  for (TimedCall& call : timed_) {
    call.end = call.returned ? call.end : duration_;
  }
}

Clock::Gap Clock::gap_before(std::vector<TimedCall>::const_iterator next) const {
  const bool is_first = next == timed_.begin();
  const bool is_last = next == timed_.end();
  const CallIndex after = is_first ? 0 : std::prev(next)->number;
  const Time from = is_first ? 0 : std::prev(next)->ordered_at;
  return {after, (is_last ? calls_ : next->number - 1) - after, from,
          is_last ? duration_ : std::max(from, next->begin)};
}

Time Clock::Gap::time_of(CallIndex call) const {
  return from + static_cast<Time>(static_cast<double>(to - from) * (call - after) / (count + 1.0));
}

Time Clock::time_of(CallIndex call) const {
  if (call > calls_) {
    return duration_;
  }
  const auto next = std::ranges::lower_bound(timed_, call, {}, &TimedCall::number);
  return next != timed_.end() && next->number == call ? next->ordered_at
                                                      : gap_before(next).time_of(call);
}

CallIndex Clock::call_at(Time time) const {
  const auto next = std::ranges::lower_bound(timed_, time, {}, &TimedCall::ordered_at);
  return call_at(time, static_cast<size_t>(next - timed_.begin()));
}

CallIndex Clock::call_at(Time time, size_t next_timed) const {
  const Gap gap = gap_before(timed_.begin() + static_cast<std::ptrdiff_t>(next_timed));
  const auto untimed = std::views::iota(gap.after + 1, gap.after + gap.count + 1);
  const auto found = std::ranges::partition_point(
      untimed, [&](CallIndex call) { return gap.time_of(call) < time; });
  return gap.after + 1 + static_cast<CallIndex>(found - untimed.begin());
}

const TimedCall* Clock::find(CallIndex call) const {
  const auto found = std::ranges::lower_bound(timed_, call, {}, &TimedCall::number);
  return found != timed_.end() && found->number == call ? &*found : nullptr;
}

FrameNumber Clock::frame_of(CallIndex call) const {
  return first_frame_ +
         static_cast<size_t>(std::ranges::lower_bound(frame_ends_, call) - frame_ends_.begin());
}

FrameNumber Clock::recorded_frame_of(CallIndex call) const {
  const auto earlier = earlier_frames_.lower_bound(call);
  return earlier != earlier_frames_.end() ? earlier->second : frame_of(call);
}

bool Clock::has_frame(FrameNumber frame) const {
  return calls_ > 0 && frame >= first_frame_ && frame <= frame_of(calls_);
}

std::pair<CallIndex, CallIndex> Clock::calls_of(FrameNumber frame) const {
  const size_t index = frame - first_frame_;
  const CallIndex last_set_up_call = earlier_frames_.empty() ? 0 : earlier_frames_.rbegin()->first;
  return {(index == 0 ? last_set_up_call : frame_ends_[index - 1]) + 1,
          index < frame_ends_.size() ? frame_ends_[index] : calls_};
}

}  // namespace vkreel::history
