// The live objects, each with the calls that would make it again. A destroyed object lasts only as
// long as another refers to it, so memory does not grow with the length of the trace.
#pragma once

#include <any>
#include <forward_list>

#include "replay/trim/plan.h"
#include "trace_format/container/reader.h"

namespace vkreel::trim {

struct Object;
using ObjectPtr = std::shared_ptr<Object>;

// A call that helped to make an object what it is: its creation, a bind, a name, a mapping.
struct SetupCall {
  CallNumber call = 0;
  uint64_t key = 0;  // Equal for calls that repeat or replace each other.
  std::vector<ObjectPtr> inputs = {};
  bool is_kept = false;
};

struct Object {
  // Made on first use. A damaged trace may use an object as one of another type, which then only
  // gives it a second state.
  template <typename State>
  State& state() {
    for (std::any& each : states) {
      if (auto* found = std::any_cast<State>(&each)) {
        return *found;
      }
    }
    return states.emplace_front().emplace<State>();
  }

  bool is_broken() const { return is_destroyed || (backing && backing->is_broken()); }

  ObjectId id = 0;
  api::HandleType type{};
  CallNumber ready_at = 0;  // The call that bound its memory, or else the one that created it.
  bool is_kept = false;
  bool is_destroyed = false;
  bool is_sync_kept = false;    // Every later call that synchronises with it is kept.
  uint64_t last_recording = 0;  // The serial of the last recording that named it.
  ObjectPtr parent;
  ObjectPtr backing;  // A view's resource, or a resource's memory.
  std::unordered_set<ObjectId> children;
  std::vector<SetupCall> setup_calls;
  std::forward_list<std::any> states;
};

// Whether a call can do without this argument, if nothing else needs the object.
bool is_optional_input(const api::Field& field);

class ObjectTable {
 public:
  ObjectTable(const TrimScope& scope, TrimPlan& plan) : scope_(scope), plan_(plan) {}
  ObjectTable(const ObjectTable&) = delete;
  ObjectTable& operator=(const ObjectTable&) = delete;
  ~ObjectTable();

  // Null if there is no such object.
  const ObjectPtr& find(ObjectId id) const;
  template <typename Handle>
  const ObjectPtr& find(Handle* handle) const {
    return find(codec::id_of(handle));
  }

  // Puts the object's setup calls into the plan, future ones too, with all the objects they name.
  void keep(const ObjectPtr& object);
  void keep_inputs(const codec::Decoded& decoded);

  // Keeps the setup calls that kept objects have gained. Until the range begins, a later call may
  // still undo one of those, as an unmap does.
  void begin_range();

  void add_outputs(const trace::Call& call, const codec::Decoded& decoded);
  void note_setup(const trace::Call& call, const codec::Decoded& decoded);
  void note_destroy(const trace::Call& call, const codec::Decoded& decoded);

  void add_setup_call(Object& object, SetupCall setup);
  // Drops the last call with that key, and returns whether the plan has it already.
  static bool drop_setup_call(Object& object, uint64_t key);

 private:
  std::vector<ObjectPtr> inputs_of(const codec::Decoded& decoded) const;
  void note_binds(const trace::Call& call, const codec::Decoded& decoded);
  void destroy(const ObjectPtr& object);

  const TrimScope& scope_;
  TrimPlan& plan_;
  std::unordered_map<ObjectId, ObjectPtr> table_;
  // Objects refer to each other in cycles and long chains. Holding the destroyed ones here lets
  // them be freed one at a time, without recursion.
  std::vector<ObjectPtr> destroyed_;
  size_t destroyed_after_pruning_ = 0;
  std::vector<ObjectPtr> kept_before_range_;
  bool is_in_range_ = false;
};

}  // namespace vkreel::trim
