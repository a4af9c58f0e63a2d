// The part of a history that needs no checker: times, threads, and which call names which object.
#pragma once

#include <deque>

#include "replay/history/history.h"

namespace vkreel::history {

// About how many calls the trace has of the commands that pass the test.
uint64_t count_calls(const trace::Trace& trace, bool (*test)(const api::CommandInfo&));

class CallIndexer {
 public:
  CallIndexer(const trace::Trace& trace, Clock& clock, std::map<ThreadId, ThreadCalls>& threads);

  // Throws Error if the numbers of the calls do not grow.
  void operator()(const trace::Call& call, const codec::Decoded* arguments);

  // Each object with a call that names it, in the order of the calls. Pairs may repeat.
  const std::deque<std::pair<ObjectId, CallIndex>>& uses() const { return uses_; }

 private:
  void add_timed(const trace::Call& call);
  void add_uses(const trace::Call& call, const codec::Decoded& arguments);

  Clock& clock_;
  std::map<ThreadId, ThreadCalls>& threads_;

  std::deque<std::pair<ObjectId, CallIndex>> uses_;
};

}  // namespace vkreel::history
