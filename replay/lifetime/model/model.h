// The state that the rules share, and one call as they see it.
#pragma once

#include "replay/lifetime/model/finding.h"
#include "replay/lifetime/model/graph.h"

namespace vkreel::addresses {
class Flow;
}

namespace vkreel::lifetime {

// What one call changed, and what a replay must know to survive it. It lasts until the next.
struct Outcome {
  // A fault, be it a new finding or a repeat.
  struct Fault {
    size_t finding;
    ObjectId object;
    CallNumber call;
    ObjectId queue;   // Of the pending work.
    ThreadId thread;  // If the faulty call may be an earlier one, of another thread.
  };

  void clear();

  std::vector<size_t> new_findings;  // Indices into the findings.
  std::vector<ObjectId> ended;       // Also those that ended with their parent.
  std::vector<ObjectId> reset;       // The command buffers whose recording a reset ended.
  std::vector<Point> submitted;      // The call's batches, or its present or acquire.
  std::vector<Point> still_using;    // The pending work that uses what it destroys or resets.
  std::vector<ObjectId> unusable;    // Arguments that no driver should be given.
  bool refused = false;              // Something else about the call could crash a driver.
  bool still_named = false;          // An open recording names what it destroys.
  bool allocators_differ = false;

  // For one who keeps a history.
  std::vector<Fault> faults;
  std::vector<Object*> created;
  std::vector<ObjectId> leaked;    // Even if a suppression hides that.
  std::vector<Submit> submits;     // Those of `submitted`.
  std::vector<ObjectId> outlived;  // Structures that have ended, and that the work refers to.
  std::vector<Point> finished;     // How far each lane has got, if the call told the program more.
  const Object* renamed = nullptr;
};

struct DeviceState {
  std::set<api::Command> forbidden;  // For want of a feature.
};

struct Input {
  const codec::HandleUse* use;
  Object* object;  // Null if there is no such object.
};

struct Observed {
  api::Command command() const { return call.info().canonical; }
  uint64_t end_time() const { return call.returned ? call.begin + call.duration : UINT64_MAX; }
  bool succeeded() const { return call.status() >= 0; }

  template <typename Arguments>
  const Arguments& arguments() const {
    return api::as<Arguments>(decoded.value);
  }

  const trace::Call& call;
  const codec::Decoded& decoded;
  Site site;
  Object* dispatcher;  // The first argument, if that exists.
  std::span<const Input> inputs;
};

class Model {
 public:
  Model(const trace::Facts& trace_facts, FindingLog::Filter keep)
      : facts(trace_facts), log_(std::move(keep)) {}
  Model(const Model&) = delete;
  Model& operator=(const Model&) = delete;

  void report(Finding finding);

  // That the faulty call needs what the cause has taken away.
  void report(FindingKind kind, std::string vuid, const Cause& cause, const Site& at,
              Severity severity = Severity::Error);

  // Reports the object if any of these uses of it is pending.
  void report_pending(FindingKind kind, const Object& object, std::vector<Use> uses,
                      const Site& at);

  void note_submit(const std::shared_ptr<const Submit>& submit);
  const std::vector<Finding>& findings() const { return log_.findings(); }

  const trace::Facts& facts;
  Evidence proof{Evidence::Standard::Proof};
  Evidence hints{Evidence::Standard::Hints};
  Graph graph{proof};
  Outcome outcome;
  addresses::Flow* flow = nullptr;  // Null for a trace with no addresses.
  uint64_t serials = 0;             // For recordings, and for walks through them.

 private:
  void name_objects(Finding& finding);

  FindingLog log_;
  std::map<Lane, std::shared_ptr<const Submit>> last_signalling_;
};

// A finding about this object, at this call.
Finding finding_about(FindingKind kind, const Object& object, const Site& at, const char* vuid);

}  // namespace vkreel::lifetime
