// The calls that a trim is about, and what the findings among them need from earlier calls.
#pragma once

#include "replay/lifetime/model/finding.h"
#include "trace_format/container/trace.h"

namespace vkreel::trim {

// Is shown the call that a pass through the trace has reached, now and then.
using Reached = std::function<void(CallNumber)>;

struct Outline {
  bool is_about_finding() const { return finding != 0; }

  // The range. Its calls are kept as they are.
  CallNumber begin = 0;
  CallNumber last = 0;
  FrameRange frames;
  size_t finding = 0;            // From 1.
  bool ends_early = false;       // With the frame in which the program was killed.
  bool keeps_arguments = false;  // The command line, which may hold secrets.
  FrameNumber lead_in =
      0;  // The frame that it begins in, if blocked work makes that an earlier one.

  std::vector<lifetime::Finding> findings;  // That the result is to have, each once.
  std::set<ObjectId> subjects;              // Of those, with the objects that lead to them.
  std::set<ObjectId> leaked;
  std::set<ObjectId> misused;  // Named after their end, by any call.

  // Before the range.
  std::set<CallNumber> forced;
  std::set<CallNumber> waited;     // Submits that are kept for their signals alone.
  std::set<CallNumber> faulty;     // Or a destroy that a later fault goes back to.
  std::set<CallNumber> malformed;  // No living object would mend their arguments.
};

// These throw Error if the trace is damaged before the range ends, or has no such finding.
Outline outline_frames(const trace::Trace& trace, FrameRange frames, const Reached& reached);
Outline outline_finding(const trace::Trace& trace, size_t number,
                        const lifetime::FindingLog::Filter& counts, const Reached& reached);

[[noreturn]] void refuse_damage(const trace::Ending& ending);

// Whether the two tell of the same fault, wherever its calls lie.
bool is_alike(const lifetime::Finding& one, const lifetime::Finding& other);

}  // namespace vkreel::trim
