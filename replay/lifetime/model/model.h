// The state that the rules share, and one call as they see it.
#pragma once

#include "replay/lifetime/model/finding.h"
#include "replay/lifetime/model/object_graph.h"

namespace vkreel::addresses {
class AddressTracker;
}

namespace vkreel::lifetime {

// What one call changed, and what a replay must know to survive the call. Valid until the next.
struct CallOutcome {
  // A new finding, or a repeat of one.
  struct Occurrence {
    size_t finding;
    ObjectId object;
    CallNumber call;
    ObjectId queue;   // The queue of the pending work, if there is any.
    ThreadId thread;  // For a concurrent destroy, whose faulty call may be another thread's.
  };

  void clear();

  std::vector<size_t> new_findings;       // Indices into the findings.
  std::vector<ObjectId> destroyed;        // Including objects that went with their parent.
  std::vector<ObjectId> reset;            // The command buffers whose recording was discarded.
  std::vector<BatchId> submitted;         // The call's batches, or its present or acquire.
  std::vector<BatchId> pending_batches;   // The batches that still use what it destroys or resets.
  std::vector<ObjectId> invalid_handles;  // Arguments that must not be passed to a driver.
  bool is_unsafe = false;                 // The call could crash a driver for another reason.
  bool is_named_by_open_recording = false;  // It destroys a layout that is being recorded with.
  bool allocators_differ = false;

  // The rest is for the history and for address translation.
  std::vector<Occurrence> occurrences;
  std::vector<Object*> created;
  std::vector<ObjectId> leaked;                // Even if a suppression hides the finding.
  std::vector<Submit> submits;                 // The details of `submitted`.
  std::vector<ObjectId> destroyed_structures;  // Acceleration structures that the work refers to.
  std::vector<BatchId> finished;  // The newest finished batch of each queue that the call advanced.
  const Object* renamed = nullptr;
};

struct DeviceState {
  std::set<api::Command> forbidden;  // Destroy commands whose feature is not enabled.
};

struct InputHandle {
  const codec::HandleUse* use;
  Object* object;  // Null if the handle is unknown, or its object has been destroyed.
};

struct ObservedCall {
  api::Command command() const { return call.info().canonical; }
  TimedAccess access() const {
    return {site, call.thread, call.returned ? call.begin + call.duration : UINT64_MAX};
  }

  template <typename Arguments>
  const Arguments& arguments() const {
    return api::as<Arguments>(decoded.value);
  }

  // The live object among the arguments that has this type; the first, if there are several.
  Object* input_of(api::HandleType type) const {
    const auto found = std::ranges::find_if(inputs, [&](const InputHandle& input) {
      return input.use->type == type && input.object != nullptr;
    });
    return found != inputs.end() ? found->object : nullptr;
  }

  // These two need a live dispatcher.
  std::span<const InputHandle> inputs_after_dispatcher() const { return inputs.subspan(1); }
  const std::shared_ptr<Recording>& recording() const { return dispatcher->share<Recording>(); }

  const trace::Call& call;
  const codec::Decoded& decoded;
  CallSite site;
  Object* dispatcher;  // The object of the first argument; null if that is not live.
  std::span<const InputHandle> inputs;
};

class Model {
 public:
  Model(const trace::Facts& trace_facts, FindingLog::Filter keep,
        addresses::AddressTracker* tracker)
      : facts(trace_facts), address_tracker(tracker), log_(std::move(keep)) {}
  Model(const Model&) = delete;
  Model& operator=(const Model&) = delete;

  void report(Finding finding);

  // Reports that the call at `at` needs the destroyed object that the invalidation names.
  void report(FindingKind kind, std::string vuid, const Invalidation& invalidation,
              const CallSite& at, Severity severity = Severity::Error);

  const std::vector<Finding>& findings() const { return log_.findings(); }

  const trace::Facts& facts;
  addresses::AddressTracker* const address_tracker;  // Null if the trace has no device addresses.
  QueueProgress progress{QueueProgress::Strictness::Strict};
  QueueProgress lenient_progress{QueueProgress::Strictness::Lenient};
  ObjectGraph graph{progress};
  CallOutcome outcome;
  uint64_t serials = 0;  // The last number given to a recording, or to a walk through secondaries.

  // During a destroy or a free: the objects that it takes effect on.
  std::vector<Object*> to_destroy;

  // By queue: the newest submit that signals a fence or a timeline semaphore.
  std::map<ObjectId, std::shared_ptr<const Submit>> last_signalling;

 private:
  void name_objects(Finding& finding);

  FindingLog log_;
};

// A finding about this object, at this call. The VUID may be null.
Finding finding_about(FindingKind kind, const Object& object, const CallSite& at, const char* vuid);

}  // namespace vkreel::lifetime
