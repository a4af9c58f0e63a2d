#include "replay/lifetime/model/object_graph.h"

#include <ranges>

#include "replay/lifetime/model/descriptor_set.h"

namespace vkreel::lifetime {
namespace {

using api::HandleType;

// Twice as many as the layer remembers. A handle that the layer has forgotten arrives with no id.
constexpr size_t kRememberedDestroys = size_t{2} << 16;

// Pipeline libraries can nest without limit. A finding shows only this many dependents.
constexpr size_t kLongestChain = 16;

// Whether it is in use when one of its children is. Recordings name their command pool themselves.
bool is_used_through_children(HandleType type) {
  return type == HandleType::VkDescriptorPool || type == HandleType::VkSwapchainKHR;
}

bool is_certain(WarningReason reason) { return reason == WarningReason::None; }

WarningReason either(WarningReason first, WarningReason second) {
  return is_certain(first) ? second : first;
}

// A list of uses keeps the newest certain and the newest possible use on each queue. Returns the
// element that a use by this submit should overwrite, or null if the list has a newer one.
PendingUse* place_for(std::vector<PendingUse>& uses, const Submit& submit, WarningReason reason) {
  for (PendingUse& use : uses) {
    if (use.submit->batch.queue == submit.batch.queue &&
        is_certain(use.warning_reason) == is_certain(reason)) {
      return use.submit->batch.number < submit.batch.number ? &use : nullptr;
    }
  }
  return &uses.emplace_back();
}

std::optional<DescriptorSlot> slot_of(const Object& dependent, std::optional<uint64_t> key) {
  const DescriptorSet* set = dependent.get<DescriptorSet>();
  return set != nullptr && key ? std::optional(set->slot_at(*key)) : std::nullopt;
}

// A finding about a set names the first draw that uses the slot's binding, if there is one, and
// otherwise the first with the set bound.
UsePath path_of(const RecordingUse& use, std::optional<DescriptorSlot> slot) {
  const Recording& recording = *use.recording;
  UsePath path{.recorded = use.site, .command_buffer = recording.command_buffer};
  if (use.reference < recording.references.size()) {
    const Recording::Reference& reference = recording.references[use.reference];
    path.set_number = reference.set_number;
    path.is_read =
        (reference.drawn_bindings & (slot ? binding_bit(slot->binding) : UINT64_MAX)) != 0;
    const auto draw = std::ranges::find_if(reference.draws, [&](const Recording::Draw& each) {
      return slot && (each.bindings & binding_bit(slot->binding)) != 0;
    });
    if (!reference.draws.empty()) {
      path.drawn = (draw != reference.draws.end() ? *draw : reference.draws[0]).site;
    }
  }
  return path;
}

}  // namespace

Object* ObjectGraph::add(const codec::HandleUse& output, Object* parent, const CallSite& site) {
  if (output.id == kUnknownObject || find(output.id) != nullptr ||
      destroyed_positions_[output.id] != 0) {
    return nullptr;
  }
  if (spare_objects_.empty()) {
    spare_objects_.push_back(std::make_unique_for_overwrite<Object>());
  }
  Object& object = *spare_objects_.back();
  objects_.insert(output.id, std::move(spare_objects_.back()));
  spare_objects_.pop_back();
  object.named.id = output.id;
  object.named.type = output.type;
  object.handle = output.value;
  object.created = site;
  if (parent != nullptr) {
    object.parent = parent->id();
    object.device = parent->device;
    object.instance = parent->instance;
    append_and_prune(parent->children, output.id,
                     [this](ObjectId child) { return find(child) == nullptr; });
  }
  object.device = output.type == HandleType::VkDevice ? output.id : object.device;
  object.instance = output.type == HandleType::VkInstance ? output.id : object.instance;
  if (by_handle_) {
    by_handle_->emplace(output.value, output.id);
  }
  return &object;
}

std::shared_ptr<const DestroyedObject> ObjectGraph::destroyed_object(ObjectId id,
                                                                     HandleType type) const {
  const uint32_t position = destroyed_positions_[id];
  return std::make_shared<const DestroyedObject>(position != 0 ? destroyed_[position - 1]
                                                               : DestroyedObject{{id, type, {}}});
}

NamedObject ObjectGraph::named(ObjectId id) {
  const Object* object = find(id);
  return object != nullptr ? object->named : destroyed_object(id, HandleType::Unknown)->object;
}

std::vector<Object*> ObjectGraph::children_of(const Object& parent) {
  std::vector<Object*> children;
  for (const ObjectId id : parent.children) {
    if (Object* child = find(id); child != nullptr && child->parent == parent.id()) {
      children.push_back(child);
    }
  }
  return children;
}

// Null if the dependent has been destroyed, or its link has been removed or replaced.
Object* ObjectGraph::follow_back_link(const BackLink& back_link, ObjectId target) {
  Object* object = find(back_link.id);
  if (object == nullptr) {
    return nullptr;
  }
  const auto link = object->links.find(back_link.key);
  const bool is_current = link != object->links.end() && link->second.target == target &&
                          link->second.since == back_link.since;
  return is_current ? object : nullptr;
}

std::vector<Object*> ObjectGraph::dependents_of(const Object& target) {
  std::vector<Object*> dependents;
  for (const BackLink& each : target.back_links) {
    if (Object* dependent = follow_back_link(each, target.id())) {
      dependents.push_back(dependent);
    }
  }
  return dependents;
}

std::vector<Object*> ObjectGraph::objects_sharing_handle(const Object& object) {
  // A driver that gives one handle to any number of objects must not make this slow.
  constexpr size_t kMostLookedAt = 256;
  if (!by_handle_) {
    by_handle_.emplace();
    objects_.for_each([this](const Object& each) { by_handle_->emplace(each.handle, each.id()); });
  }
  std::vector<Object*> others;
  auto next = by_handle_->lower_bound({object.handle, 0});
  for (size_t i = 0; i < kMostLookedAt && next != by_handle_->end() && next->first == object.handle;
       ++i, ++next) {
    Object* other = find(next->second, object.type());
    if (other != nullptr && other != &object && other->parent == object.parent) {
      others.push_back(other);
    }
  }
  return others;
}

std::shared_ptr<const Invalidation> ObjectGraph::invalidation_of(ObjectId id, HandleType type) {
  const Object* object = find(id, type);
  return object != nullptr
             ? object->invalidation
             : std::make_shared<const Invalidation>(Invalidation{destroyed_object(id, type)});
}

Link& ObjectGraph::link(Object& dependent, uint64_t key, Object& target, CallNumber since,
                        WarningReason reason) {
  if (dependent.links.empty() && !spare_links_.empty()) {
    spare_links_.back().key() = key;
    spare_links_.back().mapped() = {};
    dependent.links.insert(std::move(spare_links_.back()));
    spare_links_.pop_back();
  }
  Link& link = dependent.links[key];
  if (link.target != target.id()) {
    link = {target.id(), since, reason};
    new_links.emplace_back(dependent.id(), target.id());
    append_and_prune(target.back_links, {dependent.id(), key, since}, [&](const BackLink& each) {
      return follow_back_link(each, target.id()) == nullptr;
    });
  }
  return link;
}

void ObjectGraph::add_dependency(Object& dependent, ObjectId target, HandleType type,
                                 CallNumber since) {
  if (const auto inherited = invalidation_of(target, type); inherited && !dependent.invalidation) {
    Invalidation own = *inherited;
    if (own.path.chain.size() < kLongestChain) {
      own.path.chain.push_back({dependent.named, {}});
    }
    dependent.invalidation = std::make_shared<const Invalidation>(std::move(own));
  }
  if (Object* object = find(target, type); object != nullptr && object != &dependent) {
    link(dependent, target, *object, since, WarningReason::None);
  }
}

void ObjectGraph::unlink(Object& dependent, uint64_t key) {
  const auto node = dependent.links.extract(key);
  if (!node.empty() && !(dependent.submitted_recordings.empty() && dependent.direct_uses.empty())) {
    const std::optional<DescriptorSlot> slot = slot_of(dependent, key);
    pass_uses_along(node.mapped(), uses_at(dependent, node.mapped().since, slot),
                    {dependent.named, slot});
  }
}

void ObjectGraph::add_reference(const std::shared_ptr<Recording>& recording, Object& object,
                                const CallSite& site, WarningReason reason) {
  std::vector<Recording::Reference>& references = recording->references;
  if (object.referenced_in == recording->serial &&
      (!is_certain(reason) || is_certain(references[object.reference].warning_reason))) {
    return;
  }
  object.referenced_in = recording->serial;
  object.reference = static_cast<uint32_t>(references.size());
  references.push_back({object.id(), site, reason});
  recording->unsubmitted_references.push_back(object.reference);
  if (is_certain(reason)) {
    append_and_prune(object.referring_recordings, {recording, object.reference, site, reason},
                     &RecordingUse::is_retired);
  }
}

// Submitting the same recording again costs nothing for the objects that still list it.
void ObjectGraph::note_submitted(const std::shared_ptr<Recording>& recording) {
  // Only retired recordings are pruned here. Otherwise two that are submitted in turn would remove
  // each other every time.
  const auto is_obsolete = [this](const RecordingUse& use) {
    return use.is_retired() &&
           std::ranges::none_of(use.recording->executions(),
                                [this](auto& each) { return is_pending(*each.submit); });
  };
  for (const uint32_t index : std::exchange(recording->unsubmitted_references, {})) {
    const Recording::Reference& reference = recording->references[index];
    if (Object* object = find(reference.object)) {
      append_and_prune(object->submitted_recordings,
                       {recording, index, reference.site, reference.warning_reason}, is_obsolete);
    }
  }
}

void ObjectGraph::add_direct_use(ObjectId id, PendingUse use) {
  Object* object = find(id);
  if (object == nullptr) {
    return;
  }
  std::erase_if(object->direct_uses,
                [this](const PendingUse& older) { return !is_pending(*older.submit); });
  if (PendingUse* place = place_for(object->direct_uses, *use.submit, use.warning_reason)) {
    *place = std::move(use);
  }
}

void ObjectGraph::pass_uses_along(const Link& link, std::vector<PendingUse> uses,
                                  const Dependent& dependent) {
  for (PendingUse& use : uses) {
    if (use.submit->site.call > link.since) {
      DependentChain& chain = use.path.chain;
      chain.insert(chain.begin(), dependent);
      chain.resize(std::min(chain.size(), kLongestChain));
      use.warning_reason = either(link.warning_reason, use.warning_reason);
      add_direct_use(link.target, std::move(use));
    }
  }
}

// Keeps only the recordings that are the newest pending use on some queue, so that the next walk
// through this object is short. Any other is added again when it is next submitted.
void ObjectGraph::prune_submitted(Object& object) {
  struct Newest {
    uint64_t batch = 0;
    size_t index = 0;
  };
  std::vector<RecordingUse>& uses = object.submitted_recordings;
  std::map<std::pair<QueueKey, bool>, Newest> newest;
  for (size_t i = 0; i < uses.size(); ++i) {
    for (const Recording::Execution& execution : uses[i].recording->executions()) {
      if (const BatchId batch = execution.submit->batch; is_pending(*execution.submit)) {
        Newest& entry = newest[{batch.queue, is_certain(uses[i].warning_reason)}];
        entry = batch.number > entry.batch ? Newest{batch.number, i} : entry;
      }
    }
  }
  size_t kept = 0;
  for (size_t i = 0; i < uses.size(); ++i) {
    RecordingUse& use = uses[i];
    if (std::ranges::any_of(newest, [&](const auto& entry) { return entry.second.index == i; })) {
      std::swap(uses[kept++], use);
    } else if (!use.is_retired()) {
      use.recording->unsubmitted_references.push_back(use.reference);
      use.recording->require_validation();
    }
  }
  uses.resize(kept);
}

// The pending uses of the object itself, not of its dependents, that were submitted after `since`.
std::vector<PendingUse> ObjectGraph::uses_at(Object& object, CallNumber since,
                                             std::optional<DescriptorSlot> slot) {
  prune_submitted(object);
  std::erase_if(object.direct_uses,
                [this](const PendingUse& use) { return !is_pending(*use.submit); });
  std::vector<PendingUse> uses;
  std::ranges::copy_if(object.direct_uses, std::back_inserter(uses),
                       [&](const PendingUse& use) { return use.submit->site.call > since; });
  for (const RecordingUse& use : object.submitted_recordings) {
    for (const auto& [submit, executed, primary] : use.recording->executions()) {
      if (is_pending(*submit) && submit->site.call > since) {
        uses.push_back({submit, use.warning_reason, path_of(use, slot)});
        uses.back().path.executed = executed;
        uses.back().path.primary = primary;
      }
    }
  }
  return uses;
}

// A breadth-first walk from the object through all its dependents. An object gets a node each time
// that it is reached, since each link has its own `since`. Its own dependents are visited at most
// twice: by a possible route, and by a certain one. The nodes are valid until the next walk.
std::span<const ObjectGraph::WalkNode> ObjectGraph::walk_dependents(Object& object,
                                                                    WalkPurpose purpose) {
  walks_ += 2;
  walk_.assign(1, {&object, 0, std::nullopt, 0, WarningReason::None});
  for (size_t i = 0; i < walk_.size(); ++i) {
    const WalkNode node = walk_[i];
    const uint64_t stamp = walks_ + (is_certain(node.warning_reason) ? 1 : 0);
    // A sparse resource can be given new memory, so its views are not invalidated.
    const bool stops_here = purpose == WalkPurpose::Invalidate && i > 0 &&
                            (!is_certain(node.warning_reason) || node.object->is_sparse());
    if (stops_here || node.object->visited >= stamp) {
      continue;
    }
    node.object->visited = stamp;
    std::erase_if(node.object->back_links, [&](const BackLink& each) {
      Object* dependent = follow_back_link(each, node.object->id());
      if (dependent != nullptr) {
        walk_.push_back(
            {dependent, i, each.key, std::max(node.since, each.since),
             either(node.warning_reason, dependent->links.at(each.key).warning_reason)});
      }
      return dependent == nullptr;
    });
    if (purpose == WalkPurpose::FindUses && is_used_through_children(node.object->type())) {
      for (Object* child : children_of(*node.object)) {
        walk_.push_back({child, i, std::nullopt, node.since, node.warning_reason});
      }
    }
  }
  return walk_;
}

// The dependents between the start of the last walk and one of its nodes, that node included.
DependentChain ObjectGraph::chain_to(size_t last) const {
  DependentChain chain;
  for (size_t i = last; i != 0 && chain.size() < kLongestChain; i = walk_[i].from) {
    chain.push_back({walk_[i].object->named, slot_of(*walk_[i].object, walk_[i].key)});
  }
  std::ranges::reverse(chain);
  return chain;
}

std::vector<PendingUse> ObjectGraph::pending_uses(Object& object) {
  std::vector<PendingUse> uses;
  if (progress_.is_idle()) {
    return uses;
  }
  const std::span<const WalkNode> nodes = walk_dependents(object, WalkPurpose::FindUses);
  for (size_t i = 0; i < nodes.size(); ++i) {
    const WalkNode& node = nodes[i];
    for (PendingUse& use : uses_at(*node.object, node.since, slot_of(*node.object, node.key))) {
      use.warning_reason = either(node.warning_reason, use.warning_reason);
      if (PendingUse* place = place_for(uses, *use.submit, use.warning_reason)) {
        const DependentChain near = chain_to(i);
        use.path.chain.insert(use.path.chain.begin(), near.begin(), near.end());
        *place = std::move(use);
      }
    }
  }
  return uses;
}

void ObjectGraph::destroy(Object& object, const TimedAccess& call,
                          std::vector<ObjectId>& destroyed) {
  std::vector<Object*> descendants = children_of(object);
  for (size_t i = 0; i < descendants.size(); ++i) {
    std::ranges::copy(children_of(*descendants[i]), std::back_inserter(descendants));
  }
  const bool is_device_or_instance = object.is_device_or_instance();
  for (Object* each : std::views::reverse(descendants)) {
    destroyed.push_back(each->id());
    destroy_one(*each, call, is_device_or_instance);
  }
  destroyed.push_back(object.id());
  destroy_one(object, call, is_device_or_instance);
}

void ObjectGraph::destroy_one(Object& object, const TimedAccess& call,
                              bool with_device_or_instance) {
  const ObjectId id = object.id();
  const DestroyedObject& record =
      remember_destroyed({object.named, object.created, call.site, call.thread, call.end});
  // With a device or an instance, every dependency and dependent is destroyed too.
  if (!with_device_or_instance) {
    pass_uses_to_dependencies(object);
    invalidate_dependents(object, record);
  }
  if (Recording* recording = object.get<Recording>()) {
    recording->retire();
  }
  if (by_handle_) {
    by_handle_->erase({object.handle, id});
  }
  recycle(objects_.take(id));
}

const DestroyedObject& ObjectGraph::remember_destroyed(DestroyedObject record) {
  size_t place = destroyed_.size();
  if (place < kRememberedDestroys) {
    destroyed_.push_back(std::move(record));
  } else {
    place = std::exchange(oldest_destroyed_, (oldest_destroyed_ + 1) % kRememberedDestroys);
    destroyed_positions_.take(destroyed_[place].object.id);
    destroyed_[place] = std::move(record);
  }
  destroyed_positions_.insert(destroyed_[place].object.id, static_cast<uint32_t>(place + 1));
  return destroyed_[place];
}

// Keeps the object's memory, one node of its links, and the capacity of its lists of recordings.
void ObjectGraph::recycle(std::unique_ptr<Object> object) {
  constexpr size_t kMostSpares = 4096;
  if (!object->links.empty() && spare_links_.size() < kMostSpares) {
    spare_links_.push_back(object->links.extract(object->links.begin()));
  }
  if (spare_objects_.size() < kMostSpares) {
    std::array lists{std::move(object->referring_recordings),
                     std::move(object->submitted_recordings)};
    std::destroy_at(object.get());
    new (object.get()) Object;
    for (std::vector<RecordingUse>& list : lists) {
      list.clear();
    }
    object->referring_recordings = std::move(lists[0]);
    object->submitted_recordings = std::move(lists[1]);
    spare_objects_.push_back(std::move(object));
  }
}

void ObjectGraph::pass_uses_to_dependencies(Object& object) {
  if (progress_.is_idle()) {
    return;
  }
  Object* parent = find(object.parent);
  const bool uses_parent = parent != nullptr && is_used_through_children(parent->type());
  const std::vector<PendingUse> uses =
      uses_parent || !object.links.empty() ? pending_uses(object) : std::vector<PendingUse>();
  if (uses.empty()) {
    return;
  }
  for (const auto& [key, link] : object.links) {
    pass_uses_along(link, uses, {object.named, slot_of(object, key)});
  }
  if (uses_parent) {
    pass_uses_along({.target = object.parent}, uses, {object.named, {}});
  }
}

// A recording keeps only its first invalidation. `last` is the node of the object that it names.
void ObjectGraph::invalidate_recording(std::optional<Invalidation>& invalidation,
                                       const RecordingUse& use, size_t last,
                                       const DestroyedObject& missing) {
  if (!use.is_retired() && !invalidation) {
    invalidation = {std::make_shared<const DestroyedObject>(missing),
                    path_of(use, slot_of(*walk_[last].object, walk_[last].key))};
    invalidation->path.chain = chain_to(last);
    use.recording->require_validation();
  }
}

void ObjectGraph::invalidate_dependents(Object& object, const DestroyedObject& missing) {
  const std::span<const WalkNode> nodes = walk_dependents(object, WalkPurpose::Invalidate);
  for (size_t i = 0; i < nodes.size(); ++i) {
    const WalkNode& node = nodes[i];
    Object& dependent = *node.object;
    const auto invalidation = [&] {
      return std::make_shared<const Invalidation>(
          Invalidation{std::make_shared<const DestroyedObject>(missing), {.chain = chain_to(i)}});
    };

    DescriptorSet* set = i > 0 ? dependent.get<DescriptorSet>() : nullptr;
    if (set != nullptr && node.key) {
      // A set stays usable: only the descriptor becomes stale.
      const auto& binding = set->binding_at(*node.key);
      if (!is_partially_bound(binding)) {
        set->stale[*node.key] = invalidation();
        stale_descriptors += is_replaceable(binding) ? 1 : 0;
      }
      unlink(dependent, *node.key);
      if (is_replaceable(binding)) {
        continue;
      }
    } else if (!is_certain(node.warning_reason)) {
      if (node.from == 0 && node.key) {
        dependent.links.erase(*node.key);
      }
      for (const RecordingUse& use : node.warning_reason == WarningReason::Sparse
                                         ? dependent.referring_recordings
                                         : std::span<RecordingUse>()) {
        invalidate_recording(use.recording->possible_invalidation, use, i, missing);
      }
      continue;
    } else if (i > 0 && !dependent.invalidation) {
      dependent.invalidation = invalidation();
    }
    for (const RecordingUse& use :
         std::exchange(set != nullptr ? set->readers : dependent.referring_recordings, {})) {
      invalidate_recording(use.recording->invalidation, use, i, missing);
    }
  }
}

}  // namespace vkreel::lifetime
