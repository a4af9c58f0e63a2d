// The calls that a trim is about, and what the findings among them need from earlier calls.
#pragma once

#include "replay/lifetime/model/finding.h"
#include "trace_format/container/trace.h"

namespace vkreel::trim {

// Is shown the call that a pass through the trace has reached, now and then.
using ProgressCallback = std::function<void(CallNumber)>;

struct TrimScope {
  bool is_about_finding() const { return finding_number != 0; }

  // The range. Its calls are kept as they are.
  CallNumber first_call = 0;
  CallNumber last_call = 0;
  FrameRange frames;
  size_t finding_number = 0;        // From 1.
  bool ends_early = false;          // With the frame in which the program was killed.
  bool keeps_command_line = false;  // The command line, which may hold secrets.
  FrameNumber earlier_first_frame =
      0;  // The frame that it begins in, if blocked work makes that an earlier one.

  std::vector<lifetime::Finding> findings;  // That the result is to have, each once.
  std::set<ObjectId> finding_objects;       // Of those, with the objects that lead to them.
  std::set<ObjectId> leaked_objects;
  std::set<ObjectId> used_after_destroy;  // Named after their end, by any call.

  // Before the range.
  std::set<CallNumber> forced_calls;
  std::set<CallNumber> waited_submits;   // Submits that are kept for their signals alone.
  std::set<CallNumber> faulty_calls;     // Or a destroy that a later fault goes back to.
  std::set<CallNumber> malformed_calls;  // No living object would mend their arguments.
};

// These throw Error if the trace is damaged before the range ends, or has no such finding.
TrimScope scope_of_frames(const trace::Trace& trace, FrameRange frames,
                          const ProgressCallback& reached);
TrimScope scope_of_finding(const trace::Trace& trace, size_t number,
                           const lifetime::FindingLog::Filter& counts,
                           const ProgressCallback& reached);

[[noreturn]] void refuse_damage(const trace::Ending& ending);

// Whether the two tell of the same fault, wherever its calls lie.
bool is_same_fault(const lifetime::Finding& one, const lifetime::Finding& other);

}  // namespace vkreel::trim
