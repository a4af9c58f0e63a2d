// Unpacks and checks a trace on other threads, a chunk or two ahead of the replay.
//
// The checker and the replay each read the calls for themselves, which is cheaper than passing
// decoded ones between cores. Only the records cross, and what the checker has to say about a call,
// which is mostly nothing.
#pragma once

#include "base/batch_producer.h"
#include "replay/lifetime/checker.h"

namespace vkreel::replay {

// What the program knew of its queues' progress at some call.
struct FinishedBatches {
  bool is_finished(lifetime::BatchId point) const {
    const auto found = finished.find(point.queue);
    return found == finished.end() || point.number <= found->second;
  }

  // For the fences that the call waits for or polls.
  bool will_signal(ObjectId fence) const {
    return std::ranges::count(unsignalled_fences, fence) == 0;
  }

  std::map<lifetime::QueueKey, uint64_t> finished;  // Of the lanes that exist.
  uint64_t revision = 0;                            // Of that.
  std::vector<ObjectId> unsignalled_fences;
};

class CheckAhead {
 public:
  // The filter is called on the other thread.
  CheckAhead(const trace::Trace& trace, lifetime::FindingLog::Filter keep);

  // A Reader's loader, for all chunks in turn.
  Bytes next_chunk();

  // Must be called for every call. Returns whether there is anything to say of it.
  [[gnu::always_inline]] bool reach(CallNumber call) {
    return (call == next_call_ || has_verdict_) && take_verdict(call);
  }

  // Of the call that was reached. The outcome has only what a replay needs.
  const lifetime::CallOutcome& outcome() const { return outcome_; }
  std::span<const lifetime::Finding> new_findings() const { return new_findings_; }
  const FinishedBatches& finished_batches() const { return finished_batches_; }

  // Ends the checking. The findings up to the call that was reached; their counts may be ahead.
  std::span<const lifetime::Finding> findings();

 private:
  struct CheckedChunk {
    ByteBuffer buffer;
    Bytes records;
    ByteBuffer verdicts;
    std::vector<lifetime::Finding> findings;
    std::exception_ptr failure;  // Of unpacking it.
  };

  void check(const trace::Trace& trace);
  void write_verdict(CheckedChunk& batch, const trace::Call& call, const codec::Decoded* arguments,
                     const lifetime::CallOutcome& outcome);
  std::vector<lifetime::BatchId> progress_changes();
  bool take_verdict(CallNumber call);
  void peek();

  lifetime::Checker checker_;
  uint64_t sent_revision_ = 0;
  std::vector<lifetime::BatchId> sent_finished_;

  alignas(64) CallNumber next_call_ = 0;
  bool has_verdict_ = false;
  ByteReader verdicts_;
  std::span<const lifetime::Finding> later_findings_;
  std::span<const lifetime::Finding> new_findings_;
  size_t finding_count_ = 0;
  lifetime::CallOutcome outcome_;
  FinishedBatches finished_batches_;

  BatchProducer<CheckedChunk, 3> chunks_;
};

}  // namespace vkreel::replay
