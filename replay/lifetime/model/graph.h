// The live objects, what refers to each, and which submitted work reaches it.
//
// Nothing is pushed down the graph at a bind or a submit, so neither costs more for a larger
// descriptor set. A destroy looks upwards instead: through the objects that hold the dying one, to
// the recordings that name those. An object that ends while in use hands its uses down to what it
// needed, so nothing dead has to be kept.
#pragma once

#include <set>

#include "replay/lifetime/model/evidence.h"
#include "replay/lifetime/model/id_table.h"
#include "replay/lifetime/model/object.h"

namespace vkreel::lifetime {

class Graph {
 public:
  explicit Graph(const Evidence& evidence) : evidence_(evidence) {}

  [[gnu::always_inline]] Object* find(ObjectId id) { return objects_[id].get(); }
  [[gnu::always_inline]] Object* find(ObjectId id, api::HandleType type) {
    Object* object = find(id);
    return object != nullptr && object->type() == type ? object : nullptr;
  }
  template <typename Handle>
  Object* find_handle(Handle handle) {
    return find(codec::id_of(handle));
  }

  // Null if the id is in use, or was lately.
  Object* add(const codec::HandleUse& output, Object* parent, const Site& site);

  // What is known of an object that does not exist, which may be nothing but its id and type.
  std::shared_ptr<const Death> death_of(ObjectId id, api::HandleType type) const;
  Named named(ObjectId id);
  std::vector<Object*> children_of(const Object& parent);
  std::vector<Object*> holders_of(const Object& target);

  // The other live objects with this one's handle, type and parent.
  std::vector<Object*> twins_of(const Object& object);

  // Why the object cannot be used, as one that refers to it would say; null if it can.
  std::shared_ptr<const Cause> cause_of(ObjectId id, api::HandleType type);

  // Replaces the holder's link with that key.
  Link& link(Object& holder, uint64_t key, Object& target, CallNumber since, Doubt doubt);

  // Links them, or breaks the holder if the target cannot be used.
  void require(Object& holder, const codec::HandleUse& target, uint64_t key, CallNumber since);

  // Removes a link, although work that is pending through it goes on using its target.
  void release(Object& holder, uint64_t key);

  // Returns the index of the reference, which may be an earlier one.
  uint32_t refer(const std::shared_ptr<Recording>& recording, Object& object, const Site& site,
                 Doubt doubt = Doubt::None);
  void mark(const std::shared_ptr<Recording>& recording);

  void pin(Object& object, Use use);

  // The newest pending use on each lane; a certain one if there is both that and a possible one.
  std::vector<Use> pending_uses(Object& object);

  // Ends the object and its children, and spoils whatever needs them. Appends their ids to `ended`.
  void end(Object& object, const Death& how, std::vector<ObjectId>& ended);

  // How often a descriptor that is read at the submit has gone stale.
  uint64_t stale_descriptors = 0;

  // The links that were made since this was last cleared: the holder, then its target.
  std::vector<std::pair<ObjectId, ObjectId>> new_links;

 private:
  struct Step {
    Object* object;
    size_t from;
    std::optional<uint64_t> key;  // Of its link to the object of the step that it is from.
    CallNumber since;
    Doubt doubt;
  };

  enum class Purpose : uint8_t { FindUses, Spoil };

  Object* holder_of(const Holder& holder, ObjectId target);
  bool is_pending(const Submit& submit) const { return !evidence_.is_finished(submit.point); }
  void sweep_marks(Object& object);
  std::span<const Step> climb(Object& object, Purpose purpose);
  Chain chain_to(size_t last) const;
  std::vector<Use> uses_at(Object& object, CallNumber since, std::optional<Slot> slot);

  void hand_down(Object& object);
  void pin_through(Object& target, std::vector<Use> uses, const Hop& hop, const Link& link);
  void blame(std::optional<Cause>& verdict, const Mark& user, size_t last, const Death& death);
  void spoil(Object& object, const Death& death);
  const Death& remember(Death death);
  void recycle(std::unique_ptr<Object> object);
  void end_one(Object& object, const Death& how, bool with_root);

  const Evidence& evidence_;
  IdTable<std::unique_ptr<Object>> objects_;
  std::optional<std::set<std::pair<uint64_t, ObjectId>>> by_handle_;  // Once twins are asked for.
  std::vector<Death> deaths_;                                         // A ring, once it is full.
  IdTable<uint32_t> death_positions_;                                 // From 1.
  size_t oldest_death_ = 0;

  // An engine may make and destroy thousands of objects a frame. Each takes over the memory of one
  // that has ended, which is still in the cache.
  std::vector<std::unique_ptr<Object>> spare_objects_;
  std::vector<std::map<uint64_t, Link>::node_type> spare_links_;

  std::vector<Step> steps_;
  uint64_t walks_ = 0;
};

// The draw to blame for a binding of the set that a reference names; else the first with that set.
Site draw_for(const Recording::Reference& reference, std::optional<Slot> slot);

}  // namespace vkreel::lifetime
