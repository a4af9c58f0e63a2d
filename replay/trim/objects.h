// The live objects, each with the calls that would make it again. One that has ended lasts only as
// long as another needs it, so memory does not grow with the length of the trace.
#pragma once

#include "replay/trim/plan.h"
#include "trace_format/container/reader.h"

namespace vkreel::trim {

struct Object;
using ObjectPtr = std::shared_ptr<Object>;

struct SetupCall {
  CallNumber call = 0;
  uint64_t key = 0;  // The same for steps of which one is enough.
  std::vector<ObjectPtr> inputs = {};
  bool is_kept = false;
};

struct Object {
  // Its type decides which kind of state it has.
  template <typename State>
  State& state() {
    if (!details) {
      details = std::make_shared<State>();
    }
    return *static_cast<State*>(details.get());
  }

  bool is_broken() const { return is_destroyed || (backing && backing->is_broken()); }

  ObjectId id = 0;
  api::HandleType type{};
  CallNumber ready_at = 0;  // Created, and bound if it must be.
  bool is_kept = false;
  bool is_destroyed = false;
  bool is_sync_kept = false;    // Every call that synchronises with it is kept from now on.
  uint64_t last_recording = 0;  // The last recording that did.
  ObjectPtr parent;
  ObjectPtr backing;  // A view's resource, or a resource's memory.
  std::unordered_set<ObjectId> children;
  std::vector<SetupCall> setup_calls;
  std::shared_ptr<void> details;
};

// Whether a call can do without this argument, if nothing else needs the object.
bool is_optional_input(const api::Field& field);

class ObjectTable {
 public:
  ObjectTable(const TrimScope& outline, TrimPlan& plan) : scope_(outline), plan_(plan) {}

  // Null if there is none.
  const ObjectPtr& find(ObjectId id, api::HandleType type) const;
  const ObjectPtr& find(const codec::HandleUse& use) const { return find(use.id, use.type); }

  // The plan then has its calls, also those that are yet to come, and all that they need.
  void keep(const ObjectPtr& object);
  void keep_inputs(const codec::Decoded& decoded);

  // Until then, a later step of a needed object may still be undone.
  void begin_range();

  void add_outputs(const trace::Call& call, const codec::Decoded& decoded);
  void note_setup(const trace::Call& call, const codec::Decoded& decoded);
  void note_destroy(const trace::Call& call, const codec::Decoded& decoded);

  void add_setup_call(Object& object, SetupCall step);
  // Returns whether it was kept.
  static bool drop_setup_call(Object& object, uint64_t key);

 private:
  std::vector<ObjectPtr> inputs_of(const codec::Decoded& decoded) const;
  void note_binds(const trace::Call& call, const codec::Decoded& decoded);
  void undo_setup_call(Object& object, api::Command done_by, CallNumber call);
  void destroy(const ObjectPtr& object);

  const TrimScope& scope_;
  TrimPlan& plan_;
  std::unordered_map<ObjectId, ObjectPtr> table_;
  std::vector<ObjectPtr> kept_before_range_;  // Before the range.
  bool is_in_range_ = false;
};

}  // namespace vkreel::trim
