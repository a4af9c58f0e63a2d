// The live objects, each with the calls that would make it again. One that has ended lasts only as
// long as another needs it, so memory does not grow with the length of the trace.
#pragma once

#include "replay/trim/plan.h"
#include "trace_format/container/reader.h"

namespace vkreel::trim {

struct Object;
using Ref = std::shared_ptr<Object>;

struct Step {
  CallNumber call = 0;
  uint64_t key = 0;  // The same for steps of which one is enough.
  std::vector<Ref> needs = {};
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

  bool is_broken() const { return has_ended || (backing && backing->is_broken()); }

  ObjectId id = 0;
  api::HandleType type{};
  CallNumber ready_at = 0;  // Created, and bound if it must be.
  bool is_needed = false;
  bool has_ended = false;
  bool has_joined = false;  // Every call that synchronises with it is kept from now on.
  uint64_t named_in = 0;    // The last recording that did.
  Ref parent;
  Ref backing;  // A view's resource, or a resource's memory.
  std::unordered_set<ObjectId> children;
  std::vector<Step> steps;
  std::shared_ptr<void> details;
};

// Whether a call can do without this argument, if nothing else needs the object.
bool is_dispensable(const api::Field& field);

class Objects {
 public:
  Objects(const Outline& outline, Plan& plan) : outline_(outline), plan_(plan) {}

  // Null if there is none.
  const Ref& find(ObjectId id, api::HandleType type) const;
  const Ref& find(const codec::HandleUse& use) const { return find(use.id, use.type); }

  // The plan then has its calls, also those that are yet to come, and all that they need.
  void need(const Ref& object);
  void need_inputs(const codec::Decoded& decoded);

  // Until then, a later step of a needed object may still be undone.
  void begin_range();

  void add_outputs(const trace::Call& call, const codec::Decoded& decoded);
  void note_steps(const trace::Call& call, const codec::Decoded& decoded);
  void note_ends(const trace::Call& call, const codec::Decoded& decoded);

  void add_step(Object& object, Step step);
  // Returns whether it was kept.
  static bool drop_step(Object& object, uint64_t key);

 private:
  std::vector<Ref> inputs_of(const codec::Decoded& decoded) const;
  void note_binds(const trace::Call& call, const codec::Decoded& decoded);
  void undo_step(Object& object, api::Command done_by, CallNumber call);
  void end(const Ref& object);

  const Outline& outline_;
  Plan& plan_;
  std::unordered_map<ObjectId, Ref> table_;
  std::vector<Ref> needed_;  // Before the range.
  bool is_in_range_ = false;
};

}  // namespace vkreel::trim
