// The live objects, what refers to each, and which submitted work reaches it.
//
// Nothing is pushed down the graph at a bind or a submit, so neither costs more for a larger
// descriptor set. A destroy looks upwards instead: through the objects that hold the dying one, to
// the recordings that name those. An object that ends while in use hands its uses down to what it
// needed, so nothing dead has to be kept.
#pragma once

#include <set>

#include "replay/lifetime/model/id_table.h"
#include "replay/lifetime/model/object.h"
#include "replay/lifetime/model/queue_progress.h"

namespace vkreel::lifetime {

class ObjectGraph {
 public:
  explicit ObjectGraph(const QueueProgress& evidence) : progress_(evidence) {}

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
  Object* add(const codec::HandleUse& output, Object* parent, const CallSite& site);

  // What is known of an object that does not exist, which may be nothing but its id and type.
  std::shared_ptr<const DestroyedObject> destroyed_object(ObjectId id, api::HandleType type) const;
  NamedObject named(ObjectId id);
  std::vector<Object*> children_of(const Object& parent);
  std::vector<Object*> dependents_of(const Object& target);

  // The other live objects with this one's handle, type and parent.
  std::vector<Object*> objects_sharing_handle(const Object& object);

  // Why the object cannot be used, as one that refers to it would say; null if it can.
  std::shared_ptr<const Invalidation> invalidation_of(ObjectId id, api::HandleType type);

  // Replaces the holder's link with that key.
  Link& link(Object& holder, uint64_t key, Object& target, CallNumber since, WarningReason doubt);

  // Links them, or breaks the holder if the target cannot be used.
  void add_dependency(Object& holder, const codec::HandleUse& target, uint64_t key,
                      CallNumber since);

  // Removes a link, although work that is pending through it goes on using its target.
  void unlink(Object& holder, uint64_t key);

  // Returns the index of the reference, which may be an earlier one.
  uint32_t add_reference(const std::shared_ptr<Recording>& recording, Object& object,
                         const CallSite& site, WarningReason doubt = WarningReason::None);
  void note_submitted(const std::shared_ptr<Recording>& recording);

  void add_direct_use(Object& object, PendingUse use);

  // The newest pending use on each lane; a certain one if there is both that and a possible one.
  std::vector<PendingUse> pending_uses(Object& object);

  // Ends the object and its children, and spoils whatever needs them. Appends their ids to `ended`.
  void destroy(Object& object, const DestroyedObject& how, std::vector<ObjectId>& ended);

  // How often a descriptor that is read at the submit has gone stale.
  uint64_t stale_descriptors = 0;

  // The links that were made since this was last cleared: the holder, then its target.
  std::vector<std::pair<ObjectId, ObjectId>> new_links;

 private:
  struct WalkNode {
    Object* object;
    size_t from;
    std::optional<uint64_t> key;  // Of its link to the object of the step that it is from.
    CallNumber since;
    WarningReason warning_reason;
  };

  enum class WalkPurpose : uint8_t { FindUses, Invalidate };

  Object* follow_back_link(const BackLink& holder, ObjectId target);
  bool is_pending(const Submit& submit) const { return !progress_.is_finished(submit.batch); }
  void prune_submitted(Object& object);
  std::span<const WalkNode> walk_dependents(Object& object, WalkPurpose purpose);
  DependentChain chain_to(size_t last) const;
  std::vector<PendingUse> uses_at(Object& object, CallNumber since,
                                  std::optional<DescriptorSlot> slot);

  void pass_uses_to_dependencies(Object& object);
  void pass_uses_to(Object& target, std::vector<PendingUse> uses, const Dependent& hop,
                    const Link& link);
  void invalidate_recording(std::optional<Invalidation>& verdict, const RecordingUse& user,
                            size_t last, const DestroyedObject& death);
  void invalidate_dependents(Object& object, const DestroyedObject& death);
  const DestroyedObject& remember_destroyed(DestroyedObject death);
  void recycle(std::unique_ptr<Object> object);
  void destroy_one(Object& object, const DestroyedObject& how, bool with_root);

  const QueueProgress& progress_;
  IdTable<std::unique_ptr<Object>> objects_;
  std::optional<std::set<std::pair<uint64_t, ObjectId>>> by_handle_;  // Once twins are asked for.
  std::vector<DestroyedObject> destroyed_;                            // A ring, once it is full.
  IdTable<uint32_t> destroyed_positions_;                             // From 1.
  size_t oldest_destroyed_ = 0;

  // An engine may make and destroy thousands of objects a frame. Each takes over the memory of one
  // that has ended, which is still in the cache.
  std::vector<std::unique_ptr<Object>> spare_objects_;
  std::vector<std::map<uint64_t, Link>::node_type> spare_links_;

  std::vector<WalkNode> walk_;
  uint64_t walks_ = 0;
};

// The draw to blame for a binding of the set that a reference names; else the first with that set.
CallSite draw_for(const Recording::Reference& reference, std::optional<DescriptorSlot> slot);

}  // namespace vkreel::lifetime
