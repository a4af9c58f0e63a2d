// An open trace: its history, and text that describes what is in it. It is built on a loading
// thread, and after that used only by the GUI thread.
#pragma once

#include <QStringList>

#include "replay/history/call_store.h"
#include "replay/history/history.h"
#include "replay/lifetime/report/explain.h"
#include "replay/lifetime/report/finding_report.h"
#include "replay/lifetime/report/suppressions.h"
#include "trace_format/codec/json.h"
#include "ui/timeline/core/item_ref.h"

namespace vkreel::timeline {

using history::CallIndex;
using history::kNever;

struct TraceSource {
  std::filesystem::path path;
  std::vector<std::filesystem::path> suppressions = {};
  std::optional<CallIndex> preview_calls = {};  // Loads only this many, as a preview.
};

// What a replay adds to a finding.
struct ReplayVerdict {
  bool still_running;
  QString gpu;
};

class Document {
 public:
  // Is given the number of calls read so far, and the total.
  using Progress = std::function<void(uint64_t, uint64_t)>;

  // Throws Error if the trace or a suppression file cannot be read. If loading is stopped, the
  // document holds the calls read so far.
  explicit Document(TraceSource given, const Progress& progress = {}, std::stop_token stop = {});

  const history::Clock& clock() const { return history.clock; }
  bool is_preview() const { return source.preview_calls.has_value(); }
  double time_of(uint64_t call) const;

  // False for a preview, since the rest is still loading.
  bool lacks_calls() const {
    return !is_preview() &&
           (history.ending.kind != trace::End::Exited || clock().calls() < trace.totals().calls);
  }

  // What is missing from the trace, in sentences.
  QStringList missing_data_notes() const;

  // The first error, or else the first warning.
  ItemRef first_finding() const;

  lifetime::Explanation explain(size_t finding);

  // As `check` reports it, and with a replay's verdict if there is one.
  lifetime::FindingReport finding_report(size_t finding);

  // Null if the trace does not have the call's arguments.
  codec::Json arguments_of(uint64_t call);
  QString result_of(const trace::Call& call) const;

  QString object_text(ObjectId id) const;
  QString thread_text(ThreadId id) const;
  QString allocator_text(AllocatorId id);
  QString call_text(uint64_t call);  // "vkQueueSubmit, call 12, frame 1"
  QString submission_text(const history::Submission& submission) const;

  // The call at which the item begins; 0 for no item.
  CallIndex first_call_of(ItemRef target) const;
  TimeRange range_of(ItemRef target) const;

  const TraceSource source;
  const trace::Trace trace;
  lifetime::Symbols symbols;
  lifetime::Suppressions suppressions;
  const history::History history;
  history::CallStore calls;
  std::map<size_t, ReplayVerdict> verdicts;

 private:
  bool was_stopped_;
};

}  // namespace vkreel::timeline
