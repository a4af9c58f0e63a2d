// The state that the rules share, and one call as they see it.
#pragma once

#include "replay/lifetime/model/finding.h"
#include "replay/lifetime/model/object_graph.h"

namespace vkreel::addresses {
class AddressTracker;
}

namespace vkreel::lifetime {

// What one call changed, and what a replay must know to survive it. It lasts until the next.
struct CallOutcome {
  // A fault, be it a new finding or a repeat.
  struct Occurrence {
    size_t finding;
    ObjectId object;
    CallNumber call;
    ObjectId queue;   // Of the pending work.
    ThreadId thread;  // If the faulty call may be an earlier one, of another thread.
  };

  void clear();

  std::vector<size_t> new_findings;       // Indices into the findings.
  std::vector<ObjectId> destroyed;        // Also those that ended with their parent.
  std::vector<ObjectId> reset;            // The command buffers whose recording a reset ended.
  std::vector<BatchId> submitted;         // The call's batches, or its present or acquire.
  std::vector<BatchId> pending_batches;   // The pending work that uses what it destroys or resets.
  std::vector<ObjectId> invalid_handles;  // Arguments that no driver should be given.
  bool is_unsafe = false;                 // Something else about the call could crash a driver.
  bool is_named_by_open_recording = false;  // An open recording names what it destroys.
  bool allocators_differ = false;

  // For one who keeps a history.
  std::vector<Occurrence> occurrences;
  std::vector<Object*> created;
  std::vector<ObjectId> leaked;  // Even if a suppression hides that.
  std::vector<Submit> submits;   // Those of `submitted`.
  std::vector<ObjectId>
      destroyed_structures;       // Structures that have ended, and that the work refers to.
  std::vector<BatchId> finished;  // How far each lane has got, if the call told the program more.
  const Object* renamed = nullptr;
};

struct DeviceState {
  std::set<api::Command> forbidden;  // For want of a feature.
};

struct InputHandle {
  const codec::HandleUse* use;
  Object* object;  // Null if there is no such object.
};

struct ObservedCall {
  api::Command command() const { return call.info().canonical; }
  uint64_t end_time() const { return call.returned ? call.begin + call.duration : UINT64_MAX; }
  bool succeeded() const { return call.status() >= 0; }

  template <typename Arguments>
  const Arguments& arguments() const {
    return api::as<Arguments>(decoded.value);
  }

  const trace::Call& call;
  const codec::Decoded& decoded;
  CallSite site;
  Object* dispatcher;  // The first argument, if that exists.
  std::span<const InputHandle> inputs;
};

class Model {
 public:
  Model(const trace::Facts& trace_facts, FindingLog::Filter keep)
      : facts(trace_facts), log_(std::move(keep)) {}
  Model(const Model&) = delete;
  Model& operator=(const Model&) = delete;

  void report(Finding finding);

  // That the faulty call needs what the cause has taken away.
  void report(FindingKind kind, std::string vuid, const Invalidation& cause, const CallSite& at,
              Severity severity = Severity::Error);

  // Reports the object if any of these uses of it is pending.
  void report_pending(FindingKind kind, const Object& object, std::vector<PendingUse> uses,
                      const CallSite& at);

  void note_submit(const std::shared_ptr<const Submit>& submit);
  const std::vector<Finding>& findings() const { return log_.findings(); }

  const trace::Facts& facts;
  QueueProgress progress{QueueProgress::Strictness::Strict};
  QueueProgress lenient_progress{QueueProgress::Strictness::Lenient};
  ObjectGraph graph{progress};
  CallOutcome outcome;
  addresses::AddressTracker* flow = nullptr;  // Null for a trace with no addresses.
  uint64_t serials = 0;                       // For recordings, and for walks through them.

 private:
  void name_objects(Finding& finding);

  FindingLog log_;
  std::map<QueueKey, std::shared_ptr<const Submit>> last_signalling_;
};

// A finding about this object, at this call.
Finding finding_about(FindingKind kind, const Object& object, const CallSite& at, const char* vuid);

}  // namespace vkreel::lifetime
