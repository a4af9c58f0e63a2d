#include "replay/lifetime/model/object_graph.h"

#include <ranges>

#include "replay/lifetime/model/descriptor_set.h"
#include "replay/lifetime/model/shader_use.h"

namespace vkreel::lifetime {
namespace {

using api::HandleType;

// Twice what the layer remembers, since a handle that it has forgotten arrives without an id.
constexpr size_t kRememberedDestroys = size_t{2} << 16;

// A chain through more pipeline libraries than this is told without its far end.
constexpr size_t kLongestChain = 16;

// Whether it is in use when one of its children is. Recordings name their command pool themselves.
bool is_used_through_children(HandleType type) {
  return type == HandleType::VkDescriptorPool || type == HandleType::VkSwapchainKHR;
}

WarningReason either(WarningReason first, WarningReason second) {
  return first != WarningReason::None ? first : second;
}

bool is_certain(const PendingUse& use) { return use.warning_reason == WarningReason::None; }

// Keeps the newest certain and the newest possible use on each lane. Returns where the candidate
// goes, if it is kept.
PendingUse* place_for(std::vector<PendingUse>& uses, const Submit& submit, WarningReason doubt) {
  for (PendingUse& use : uses) {
    if (use.submit->batch.queue == submit.batch.queue &&
        is_certain(use) == (doubt == WarningReason::None)) {
      return use.submit->batch.number < submit.batch.number ? &use : nullptr;
    }
  }
  return &uses.emplace_back();
}

std::optional<DescriptorSlot> slot_of(const Object& holder, std::optional<uint64_t> key) {
  const DescriptorSet* set = holder.get<DescriptorSet>();
  return set != nullptr && key ? std::optional(set->layout->slot_at(*key)) : std::nullopt;
}

UsePath path_of(const RecordingUse& mark, std::optional<DescriptorSlot> slot) {
  const Recording& recording = *mark.recording;
  UsePath trail{.recorded = mark.site, .command_buffer = recording.command_buffer};
  if (mark.reference < recording.references.size()) {
    trail.set_number = recording.references[mark.reference].set_number;
    trail.is_read = (recording.references[mark.reference].drawn_bindings &
                     (slot ? binding_bit(slot->binding) : UINT64_MAX)) != 0;
    trail.drawn = draw_for(recording.references[mark.reference], slot);
  }
  return trail;
}

void add_dependent(DependentChain& chain, Dependent hop) {
  if (chain.size() < kLongestChain) {
    chain.push_back(std::move(hop));
  }
}

}  // namespace

CallSite draw_for(const Recording::Reference& reference, std::optional<DescriptorSlot> slot) {
  for (const Recording::Draw& draw : reference.draws) {
    if (slot && (draw.bindings & binding_bit(slot->binding)) != 0) {
      return draw.site;
    }
  }
  return reference.draws.empty() ? CallSite{} : reference.draws[0].site;
}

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

Object* ObjectGraph::follow_back_link(const BackLink& holder, ObjectId target) {
  Object* object = find(holder.id);
  if (object == nullptr) {
    return nullptr;
  }
  const auto link = object->links.find(holder.key);
  const bool holds = link != object->links.end() && link->second.target == target &&
                     link->second.since == holder.since;
  return holds ? object : nullptr;
}

std::vector<Object*> ObjectGraph::dependents_of(const Object& target) {
  std::vector<Object*> holders;
  for (const BackLink& each : target.back_links) {
    if (Object* holder = follow_back_link(each, target.id())) {
      holders.push_back(holder);
    }
  }
  return holders;
}

std::vector<Object*> ObjectGraph::objects_sharing_handle(const Object& object) {
  // A driver that gives one handle to any number of objects must not make this slow.
  constexpr size_t kMostLookedAt = 256;
  if (!by_handle_) {
    by_handle_.emplace();
    objects_.for_each([this](const Object& each) { by_handle_->emplace(each.handle, each.id()); });
  }
  std::vector<Object*> twins;
  auto next = by_handle_->lower_bound({object.handle, 0});
  for (size_t i = 0; i < kMostLookedAt && next != by_handle_->end() && next->first == object.handle;
       ++i, ++next) {
    Object* other = find(next->second, object.type());
    if (other != nullptr && other != &object && other->parent == object.parent) {
      twins.push_back(other);
    }
  }
  return twins;
}

std::shared_ptr<const Invalidation> ObjectGraph::invalidation_of(ObjectId id, HandleType type) {
  const Object* object = find(id, type);
  return object != nullptr
             ? object->invalidation
             : std::make_shared<const Invalidation>(Invalidation{destroyed_object(id, type)});
}

Link& ObjectGraph::link(Object& holder, uint64_t key, Object& target, CallNumber since,
                        WarningReason doubt) {
  if (holder.links.empty() && !spare_links_.empty()) {
    spare_links_.back().key() = key;
    spare_links_.back().mapped() = {};
    holder.links.insert(std::move(spare_links_.back()));
    spare_links_.pop_back();
  }
  Link& link = holder.links[key];
  if (link.target != target.id()) {
    link = {target.id(), since, doubt};
    new_links.emplace_back(holder.id(), target.id());
    append_and_prune(target.back_links, {holder.id(), key, since}, [&](const BackLink& each) {
      return follow_back_link(each, target.id()) == nullptr;
    });
  }
  return link;
}

void ObjectGraph::add_dependency(Object& holder, const codec::HandleUse& target, uint64_t key,
                                 CallNumber since) {
  if (const auto cause = invalidation_of(target.id, target.type); cause && !holder.invalidation) {
    Invalidation own = *cause;
    add_dependent(own.path.chain, {holder.named, {}});
    holder.invalidation = std::make_shared<const Invalidation>(std::move(own));
  }
  if (Object* object = find(target.id, target.type); object != nullptr && object != &holder) {
    link(holder, key, *object, since, WarningReason::None);
  }
}

void ObjectGraph::unlink(Object& holder, uint64_t key) {
  const auto node = holder.links.extract(key);
  Object* target = !node.empty() ? find(node.mapped().target) : nullptr;
  if (target != nullptr && !(holder.submitted_recordings.empty() && holder.direct_uses.empty())) {
    const std::optional<DescriptorSlot> slot = slot_of(holder, key);
    pass_uses_to(*target, uses_at(holder, node.mapped().since, slot), {holder.named, slot},
                 node.mapped());
  }
}

uint32_t ObjectGraph::add_reference(const std::shared_ptr<Recording>& recording, Object& object,
                                    const CallSite& site, WarningReason doubt) {
  std::vector<Recording::Reference>& references = recording->references;
  if (object.referenced_in == recording->serial &&
      (doubt != WarningReason::None ||
       references[object.reference].warning_reason == WarningReason::None)) {
    return object.reference;
  }
  object.referenced_in = recording->serial;
  object.reference = static_cast<uint32_t>(references.size());
  references.push_back({object.id(), site, doubt});
  recording->unsubmitted_references.push_back(object.reference);
  if (doubt == WarningReason::None) {
    append_and_prune(object.referring_recordings, {recording, object.reference, site, doubt},
                     &RecordingUse::is_retired);
  }
  return object.reference;
}

// Submitting the same recording again costs nothing for the marks that are still in place.
void ObjectGraph::note_submitted(const std::shared_ptr<Recording>& recording) {
  for (const uint32_t index : std::exchange(recording->unsubmitted_references, {})) {
    const Recording::Reference& reference = recording->references[index];
    Object* object = find(reference.object);
    if (object == nullptr) {
      continue;
    }
    // Only retired recordings go here, or two that take turns would sweep each other away.
    append_and_prune(
        object->submitted_recordings, {recording, index, reference.site, reference.warning_reason},
        [this](const RecordingUse& mark) {
          return mark.is_retired() &&
                 std::ranges::none_of(mark.recording->executions(),
                                      [this](auto& each) { return is_pending(*each.submit); });
        });
  }
}

void ObjectGraph::add_direct_use(Object& object, PendingUse use) {
  std::erase_if(object.direct_uses,
                [this](const PendingUse& older) { return !is_pending(*older.submit); });
  if (PendingUse* place = place_for(object.direct_uses, *use.submit, use.warning_reason)) {
    *place = std::move(use);
  }
}

void ObjectGraph::pass_uses_to(Object& target, std::vector<PendingUse> uses, const Dependent& hop,
                               const Link& link) {
  for (PendingUse& use : uses) {
    if (use.submit->site.call > link.since) {
      DependentChain& chain = use.path.chain;
      chain.insert(chain.begin(), hop);
      chain.resize(std::min(chain.size(), kLongestChain));
      use.warning_reason = either(link.warning_reason, use.warning_reason);
      add_direct_use(target, std::move(use));
    }
  }
}

// Leaves only the marks that are the newest pending on some lane, so that the next walk through
// this object is short. The rest come back with their recording's next submit.
void ObjectGraph::prune_submitted(Object& object) {
  struct Newest {
    uint64_t batch = 0;
    size_t mark = 0;
  };
  std::map<std::pair<QueueKey, bool>, Newest> newest;
  for (size_t i = 0; i < object.submitted_recordings.size(); ++i) {
    for (const Recording::Execution& execution :
         object.submitted_recordings[i].recording->executions()) {
      if (const BatchId point = execution.submit->batch; is_pending(*execution.submit)) {
        Newest& entry = newest[{
            point.queue, object.submitted_recordings[i].warning_reason == WarningReason::None}];
        entry = point.number > entry.batch ? Newest{point.number, i} : entry;
      }
    }
  }
  size_t kept = 0;
  for (size_t i = 0; i < object.submitted_recordings.size(); ++i) {
    RecordingUse& mark = object.submitted_recordings[i];
    if (std::ranges::any_of(newest, [&](const auto& entry) { return entry.second.mark == i; })) {
      std::swap(object.submitted_recordings[kept++], mark);
    } else if (!mark.is_retired()) {
      mark.recording->unsubmitted_references.push_back(mark.reference);
      mark.recording->require_validation();
    }
  }
  object.submitted_recordings.resize(kept);
}

// Those that name the object itself, and were submitted after `since`.
std::vector<PendingUse> ObjectGraph::uses_at(Object& object, CallNumber since,
                                             std::optional<DescriptorSlot> slot) {
  prune_submitted(object);
  std::erase_if(object.direct_uses,
                [this](const PendingUse& use) { return !is_pending(*use.submit); });
  std::vector<PendingUse> uses;
  std::ranges::copy_if(object.direct_uses, std::back_inserter(uses),
                       [&](const PendingUse& use) { return use.submit->site.call > since; });
  for (const RecordingUse& mark : object.submitted_recordings) {
    for (const auto& [submit, executed, primary] : mark.recording->executions()) {
      if (is_pending(*submit) && submit->site.call > since) {
        UsePath& trail =
            uses.emplace_back(PendingUse{submit, mark.warning_reason, path_of(mark, slot)}).path;
        trail.executed = executed;
        trail.primary = primary;
      }
    }
  }
  return uses;
}

// Every way up from the object, nearest first. An object is climbed from once as certain and once
// as possible, but is a step each time that it is reached, since each link has its own age. The
// steps last until the next climb.
std::span<const ObjectGraph::WalkNode> ObjectGraph::walk_dependents(Object& object,
                                                                    WalkPurpose purpose) {
  walks_ += 2;
  std::vector<WalkNode>& steps = walk_;
  steps.assign(1, {&object, 0, std::nullopt, 0, WarningReason::None});
  for (size_t i = 0; i < steps.size(); ++i) {
    const WalkNode step = steps[i];
    const uint64_t stamp = walks_ + (step.warning_reason == WarningReason::None ? 1 : 0);
    // A sparse resource can be given new memory, so its views are not spoiled for good.
    const bool ends_here = purpose == WalkPurpose::Invalidate && i > 0 &&
                           (step.warning_reason != WarningReason::None || step.object->is_sparse());
    if (ends_here || step.object->visited >= stamp) {
      continue;
    }
    step.object->visited = stamp;
    std::erase_if(step.object->back_links, [&](const BackLink& each) {
      Object* holder = follow_back_link(each, step.object->id());
      if (holder != nullptr) {
        steps.push_back({holder, i, each.key, std::max(step.since, each.since),
                         either(step.warning_reason, holder->links.at(each.key).warning_reason)});
      }
      return holder == nullptr;
    });
    if (purpose == WalkPurpose::FindUses && is_used_through_children(step.object->type())) {
      for (Object* child : children_of(*step.object)) {
        steps.push_back({child, i, std::nullopt, step.since, step.warning_reason});
      }
    }
  }
  return steps;
}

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
  const std::span<const WalkNode> steps = progress_.is_idle()
                                              ? std::span<const WalkNode>()
                                              : walk_dependents(object, WalkPurpose::FindUses);
  for (size_t i = 0; i < steps.size(); ++i) {
    const WalkNode& step = steps[i];
    for (PendingUse& use : uses_at(*step.object, step.since, slot_of(*step.object, step.key))) {
      use.warning_reason = either(step.warning_reason, use.warning_reason);
      if (PendingUse* place = place_for(uses, *use.submit, use.warning_reason)) {
        const DependentChain near = chain_to(i);
        use.path.chain.insert(use.path.chain.begin(), near.begin(), near.end());
        *place = std::move(use);
      }
    }
  }
  return uses;
}

void ObjectGraph::destroy(Object& object, const DestroyedObject& how,
                          std::vector<ObjectId>& ended) {
  std::vector<Object*> offspring = children_of(object);
  for (size_t i = 0; i < offspring.size(); ++i) {
    std::ranges::copy(children_of(*offspring[i]), std::back_inserter(offspring));
  }
  const bool is_root = object.id() == object.device || object.id() == object.instance;
  for (Object* each : std::views::reverse(offspring)) {
    ended.push_back(each->id());
    destroy_one(*each, how, is_root);
  }
  ended.push_back(object.id());
  destroy_one(object, how, is_root);
}

void ObjectGraph::destroy_one(Object& object, const DestroyedObject& how, bool with_root) {
  const ObjectId id = object.id();
  const DestroyedObject& death = remember_destroyed(
      {object.named, object.created, how.destroyed, how.thread, how.finished_at});
  // Nothing outlives a device or an instance, so there is nothing to hand on.
  if (!with_root) {
    pass_uses_to_dependencies(object);
    invalidate_dependents(object, death);
  }
  if (Recording* recording = object.get<Recording>()) {
    recording->retire();
  }
  if (by_handle_) {
    by_handle_->erase({object.handle, id});
  }
  recycle(objects_.take(id));
}

const DestroyedObject& ObjectGraph::remember_destroyed(DestroyedObject death) {
  size_t place = destroyed_.size();
  if (place < kRememberedDestroys) {
    destroyed_.push_back(std::move(death));
  } else {
    place = std::exchange(oldest_destroyed_, (oldest_destroyed_ + 1) % kRememberedDestroys);
    destroyed_positions_.take(destroyed_[place].object.id);
    destroyed_[place] = std::move(death);
  }
  destroyed_positions_.insert(destroyed_[place].object.id, static_cast<uint32_t>(place + 1));
  return destroyed_[place];
}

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
  const bool has_lender = parent != nullptr && is_used_through_children(parent->type());
  const std::vector<PendingUse> uses =
      has_lender || !object.links.empty() ? pending_uses(object) : std::vector<PendingUse>();
  if (uses.empty()) {
    return;
  }
  for (const auto& [key, link] : object.links) {
    if (Object* target = find(link.target)) {
      pass_uses_to(*target, uses, {object.named, slot_of(object, key)}, link);
    }
  }
  if (has_lender) {
    pass_uses_to(*parent, uses, {object.named, {}}, {});
  }
}

void ObjectGraph::invalidate_recording(std::optional<Invalidation>& verdict,
                                       const RecordingUse& user, size_t last,
                                       const DestroyedObject& death) {
  if (!user.is_retired() && !verdict) {
    verdict = {std::make_shared<const DestroyedObject>(death),
               path_of(user, slot_of(*walk_[last].object, walk_[last].key))};
    verdict->path.chain = chain_to(last);
    user.recording->require_validation();
  }
}

void ObjectGraph::invalidate_dependents(Object& object, const DestroyedObject& death) {
  const std::span<const WalkNode> steps = walk_dependents(object, WalkPurpose::Invalidate);
  for (size_t i = 0; i < steps.size(); ++i) {
    const WalkNode& step = steps[i];
    Object& holder = *step.object;
    const auto cause = [&] {
      return Invalidation{std::make_shared<const DestroyedObject>(death), {.chain = chain_to(i)}};
    };

    DescriptorSet* set = i > 0 ? holder.get<DescriptorSet>() : nullptr;
    if (set != nullptr && step.key) {
      const SetLayout::Binding& binding = set->layout->binding_at(*step.key);
      if (!binding.is_partial()) {
        set->stale[*step.key] = std::make_shared<const Invalidation>(cause());
        stale_descriptors += binding.is_replaceable() ? 1 : 0;
      }
      unlink(holder, *step.key);
      if (binding.is_replaceable()) {
        continue;
      }
    } else if (step.warning_reason != WarningReason::None) {
      if (step.from == 0 && step.key) {
        holder.links.erase(*step.key);
      }
      for (const RecordingUse& user : step.warning_reason == WarningReason::Sparse
                                          ? holder.referring_recordings
                                          : std::span<RecordingUse>()) {
        invalidate_recording(user.recording->possible_invalidation, user, i, death);
      }
      continue;
    } else if (i > 0 && !holder.invalidation) {
      holder.invalidation = std::make_shared<const Invalidation>(cause());
    }
    for (const RecordingUse& user :
         std::exchange(set != nullptr ? set->readers : holder.referring_recordings, {})) {
      invalidate_recording(user.recording->invalidation, user, i, death);
    }
  }
}

}  // namespace vkreel::lifetime
