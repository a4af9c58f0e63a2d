// The live objects, their dependencies, and the submitted work that uses them.
//
// A bind or a submit never visits an object's dependencies, so neither costs more for a larger
// descriptor set. A destroy walks the other way instead: through the objects that depend on the
// destroyed one, to the recordings that name those. When an object is destroyed while in use, its
// pending submissions pass to what it depends on: view, then image, then memory. So no destroyed
// object has to stay in the graph.
#pragma once

#include <set>

#include "replay/lifetime/model/id_table.h"
#include "replay/lifetime/model/object.h"
#include "replay/lifetime/model/queue_progress.h"

namespace vkreel::lifetime {

class ObjectGraph {
 public:
  explicit ObjectGraph(const QueueProgress& progress) : progress_(progress) {}

  [[gnu::always_inline]] Object* find(ObjectId id) { return objects_[id].get(); }
  [[gnu::always_inline]] Object* find(ObjectId id, api::HandleType type) {
    Object* object = find(id);
    return object != nullptr && object->type() == type ? object : nullptr;
  }
  template <typename Handle>
  Object* find_handle(Handle handle) {
    return find(codec::id_of(handle));
  }
  // Null unless the object is live and has details of this type.
  template <typename Details, typename Handle>
  [[gnu::always_inline]] Details* details_of(Handle handle) {
    const Object* object = find_handle(handle);
    return object != nullptr ? object->template get<Details>() : nullptr;
  }

  // Null if the id belongs to a live or recently destroyed object.
  Object* add(const codec::HandleUse& output, Object* parent, const CallSite& site);

  // What is remembered of an object that is not live, which may be only this id and type.
  std::shared_ptr<const DestroyedObject> destroyed_object(ObjectId id, api::HandleType type) const;
  NamedObject named(ObjectId id);
  std::vector<Object*> children_of(const Object& parent);
  std::vector<Object*> dependents_of(const Object& target);

  // The other live objects with this one's handle, type and parent.
  std::vector<Object*> objects_sharing_handle(const Object& object);

  // Why the object cannot be used: it, or a dependency, is not live. Null if it can be used.
  std::shared_ptr<const Invalidation> invalidation_of(ObjectId id, api::HandleType type);

  // Replaces the dependent's link with that key.
  Link& link(Object& dependent, uint64_t key, Object& target, CallNumber since,
             WarningReason reason);

  // Links the dependent to the target, and invalidates the dependent if the target cannot be used.
  void add_dependency(Object& dependent, ObjectId target, api::HandleType type, CallNumber since);

  // Removes a link. Work that is pending on the dependent keeps using the link's target.
  void unlink(Object& dependent, uint64_t key);

  // Does nothing if the recording's last reference to the object says as much already.
  void add_reference(const std::shared_ptr<Recording>& recording, Object& object,
                     const CallSite& site, WarningReason reason = WarningReason::None);

  // Adds the recording to the submitted_recordings of the objects that it refers to.
  void note_submitted(const std::shared_ptr<Recording>& recording);

  // Does nothing unless the object is live.
  void add_direct_use(ObjectId id, PendingUse use);

  // For each queue, the newest certain and the newest possible use, direct or through dependents.
  std::vector<PendingUse> pending_uses(Object& object);

  // Removes the object and its descendants, appends their ids to `destroyed`, and invalidates the
  // objects and recordings that depend on them.
  void destroy(Object& object, const TimedAccess& call, std::vector<ObjectId>& destroyed);

  // How many times a descriptor that may be updated until the submit has become stale.
  uint64_t stale_descriptors = 0;

  // The links that were added since this was last cleared: the dependent, then its target.
  std::vector<std::pair<ObjectId, ObjectId>> new_links;

 private:
  struct WalkNode {
    Object* object;
    size_t from;                  // The index of the node that this object depends on.
    std::optional<uint64_t> key;  // Of that link; none for the child of a pool or a swapchain.
    CallNumber since;             // Of the newest link on the way.
    WarningReason warning_reason;
  };

  enum class WalkPurpose : uint8_t { FindUses, Invalidate };

  Object* follow_back_link(const BackLink& back_link, ObjectId target);
  bool is_pending(const Submit& submit) const { return !progress_.is_finished(submit.batch); }
  void prune_submitted(Object& object);
  std::span<const WalkNode> walk_dependents(Object& object, WalkPurpose purpose);
  DependentChain chain_to(size_t last) const;
  std::vector<PendingUse> uses_at(Object& object, CallNumber since,
                                  std::optional<DescriptorSlot> slot);

  void pass_uses_to_dependencies(Object& object);
  void pass_uses_along(const Link& link, std::vector<PendingUse> uses, const Dependent& dependent);
  void invalidate_recording(std::optional<Invalidation>& invalidation, const RecordingUse& use,
                            size_t last, const DestroyedObject& missing);
  void invalidate_dependents(Object& object, const DestroyedObject& missing);
  const DestroyedObject& remember_destroyed(DestroyedObject record);
  void recycle(std::unique_ptr<Object> object);
  void destroy_one(Object& object, const TimedAccess& call, bool with_device_or_instance);

  const QueueProgress& progress_;
  IdTable<std::unique_ptr<Object>> objects_;
  std::optional<std::set<std::pair<uint64_t, ObjectId>>> by_handle_;  // Built on first use.
  std::vector<DestroyedObject> destroyed_;  // A ring buffer, once it is full.
  IdTable<uint32_t> destroyed_positions_;   // Indices into destroyed_, plus 1.
  size_t oldest_destroyed_ = 0;

  // An engine may create and destroy thousands of objects a frame. A new object reuses the memory
  // of a destroyed one, which is still in the CPU's cache.
  std::vector<std::unique_ptr<Object>> spare_objects_;
  std::vector<std::map<uint64_t, Link>::node_type> spare_links_;

  std::vector<WalkNode> walk_;
  uint64_t walks_ = 0;
};

}  // namespace vkreel::lifetime
