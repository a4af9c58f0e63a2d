// Unpacks and checks a trace on other threads, a chunk or two ahead of the replay.
//
// The checker and the replay each read the calls for themselves, which is cheaper than passing
// decoded ones between cores. Only the records cross, and the checker's verdict on each call that
// has one: its findings and what it destroys, resets, submits or shows to be finished. Most calls
// have none.
#pragma once

#include "base/batch_producer.h"
#include "replay/lifetime/checker.h"

namespace vkreel::replay {

class CheckAhead {
 public:
  // The filter is called on the checker's thread.
  CheckAhead(const trace::Trace& trace, lifetime::FindingLog::Filter keep);

  // For the replay's trace::Reader: the records of each chunk in turn.
  Bytes next_chunk();

  // Must be called for every call. Returns whether the checker has a verdict on it.
  [[gnu::always_inline]] bool reach(CallNumber call) {
    return (call == next_call_ || has_verdict_) && take_verdict(call);
  }

  // The verdict on the call that was reached. The outcome has only the members that a replay needs.
  const lifetime::CallOutcome& outcome() const { return outcome_; }
  std::span<const lifetime::Finding> new_findings() const { return new_findings_; }
  std::span<const ObjectId> unsignalled_fences() const { return unsignalled_fences_; }

  // Stops the checker, and returns the findings up to the call that was reached. Their counts may
  // include later repeats.
  std::span<const lifetime::Finding> findings();

 private:
  struct CheckedChunk {
    ByteBuffer buffer;
    Bytes records;
    ByteBuffer verdicts;
    std::vector<lifetime::Finding> findings;
    std::exception_ptr failure;  // Set if the chunk could not be unpacked.
  };

  void check(const trace::Trace& trace);
  void write_verdict(CheckedChunk& chunk, const trace::Call& call, const codec::Decoded* arguments,
                     const lifetime::CallOutcome& outcome);
  bool take_verdict(CallNumber call);
  void peek();

  lifetime::Checker checker_;

  alignas(64) CallNumber next_call_ = 0;
  bool has_verdict_ = false;
  ByteReader verdicts_;
  std::span<const lifetime::Finding> later_findings_;
  std::span<const lifetime::Finding> new_findings_;
  size_t finding_count_ = 0;
  lifetime::CallOutcome outcome_;
  std::vector<ObjectId> unsignalled_fences_;

  BatchProducer<CheckedChunk, 3> chunks_;
};

}  // namespace vkreel::replay
