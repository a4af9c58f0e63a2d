// The calls that a trim is about, and what the findings among them need from earlier calls.
#pragma once

#include "replay/lifetime/model/finding.h"
#include "trace_format/container/trace.h"

namespace vkreel::trim {

// Gets the number of the call that a pass through the trace has reached.
using ProgressCallback = std::function<void(CallNumber)>;

struct TrimScope {
  bool is_about_finding() const { return finding_number != 0; }
  // Whether the call would give a trim to one finding a second one.
  bool is_other_fault(CallNumber call) const {
    return is_about_finding() && faulty_calls.contains(call);
  }

  // The range. Its calls are kept as they are.
  CallNumber first_call = 0;
  CallNumber last_call = 0;
  FrameRange frames;
  size_t finding_number = 0;        // Counted from 1; 0 in a trim to frames.
  bool ends_early = false;          // The last frame is the one in which the program died.
  bool keeps_command_line = false;  // It may hold secrets.
  // The frame of first_call, if a blocked batch has moved that before the frames asked for.
  FrameNumber earlier_first_frame = 0;

  std::vector<lifetime::Finding> findings;  // Those that the trim must have, each once.
  std::set<ObjectId> finding_objects;       // Their objects, and what uses those.
  std::set<ObjectId> leaked_objects;
  std::set<ObjectId> used_after_destroy;  // By any call, kept or not.

  // Calls before the range.
  std::set<CallNumber> forced_calls;     // The findings name them, so they are kept as they are.
  std::set<CallNumber> waited_submits;   // Kept for their signals alone.
  std::set<CallNumber> faulty_calls;     // They have a finding, or are the destroy behind one.
  std::set<CallNumber> malformed_calls;  // They have a null, unknown or foreign handle.
};

// These throw Error if the trace is damaged before the range ends, or has no such finding.
TrimScope scope_of_frames(const trace::Trace& trace, FrameRange frames,
                          const ProgressCallback& progress);
TrimScope scope_of_finding(const trace::Trace& trace, size_t number,
                           const lifetime::FindingLog::Filter& counts,
                           const ProgressCallback& progress);

[[noreturn]] void refuse_damage(const trace::Ending& ending);

// Whether the two findings report the same fault, whatever the numbers of their calls.
bool is_same_fault(const lifetime::Finding& one, const lifetime::Finding& other);

}  // namespace vkreel::trim
