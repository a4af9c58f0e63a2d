// Runs the checker, and writes what each call changed into a history.
#pragma once

#include <deque>

#include "replay/history/debug_labels.h"
#include "replay/history/history.h"
#include "replay/lifetime/checker.h"
#include "trace_format/container/read_ahead.h"

namespace vkreel::history {

class HistoryBuilder {
 public:
  HistoryBuilder(const trace::Trace& trace, lifetime::FindingLog::Filter keep, History& history);

  void observe(const trace::Call& call, const codec::Decoded& arguments);

  // Empty if the checker does not need the writes to mapped memory.
  trace::ReadAhead::OnUpload on_upload();

  const std::vector<lifetime::Finding>& findings() const { return checker_.findings(); }

 private:
  ObjectLifetime* find(ObjectId id);
  void note_changes(const lifetime::CallOutcome& outcome, const trace::Call& call,
                    const codec::Decoded& arguments);
  void add_object(const lifetime::Object& object, const trace::Call& call,
                  const codec::Decoded& arguments);
  void destroy_objects(const lifetime::CallOutcome& outcome, CallIndex now);
  void rename(const lifetime::Object& object);
  void add_submissions(std::span<const lifetime::Submit> submits, const trace::Call& call,
                       const codec::Decoded& arguments);
  void finish_up_to(lifetime::BatchId batch, CallIndex now);

  History& history_;
  lifetime::Checker checker_;
  DebugLabels labels_;
  std::unordered_map<std::string, uint32_t> label_texts_;
  std::unordered_map<ObjectId, uint64_t> allocation_sizes_;
  std::map<lifetime::QueueKey, std::deque<uint32_t>> pending_;
};

}  // namespace vkreel::history
