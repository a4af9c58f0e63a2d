#include "replay/lifetime/model/graph.h"

#include <ranges>

#include "replay/lifetime/model/descriptor_set.h"
#include "replay/lifetime/model/shader_use.h"

namespace vkreel::lifetime {
namespace {

using api::HandleType;

// Twice what the layer remembers, since a handle that it has forgotten arrives without an id.
constexpr size_t kRememberedDeaths = size_t{2} << 16;

// A chain through more pipeline libraries than this is told without its far end.
constexpr size_t kLongestChain = 16;

// Whether it is in use when one of its children is. Recordings name their command pool themselves.
bool lends_to_children(HandleType type) {
  return type == HandleType::VkDescriptorPool || type == HandleType::VkSwapchainKHR;
}

Doubt either(Doubt first, Doubt second) { return first != Doubt::None ? first : second; }

bool is_certain(const Use& use) { return use.doubt == Doubt::None; }

// Keeps the newest certain and the newest possible use on each lane. Returns where the candidate
// goes, if it is kept.
Use* place_for(std::vector<Use>& uses, const Submit& submit, Doubt doubt) {
  for (Use& use : uses) {
    if (use.submit->point.lane == submit.point.lane && is_certain(use) == (doubt == Doubt::None)) {
      return use.submit->point.batch < submit.point.batch ? &use : nullptr;
    }
  }
  return &uses.emplace_back();
}

std::optional<Slot> slot_of(const Object& holder, std::optional<uint64_t> key) {
  const DescriptorSet* set = holder.get<DescriptorSet>();
  return set != nullptr && key ? std::optional(set->layout->slot_at(*key)) : std::nullopt;
}

Trail trail_of(const Mark& mark, std::optional<Slot> slot) {
  const Recording& recording = *mark.recording;
  Trail trail{.recorded = mark.site, .command_buffer = recording.command_buffer};
  if (mark.reference < recording.references.size()) {
    trail.set_number = recording.references[mark.reference].set_number;
    trail.is_read = (recording.references[mark.reference].drawn_bindings &
                     (slot ? binding_bit(slot->binding) : UINT64_MAX)) != 0;
    trail.drawn = draw_for(recording.references[mark.reference], slot);
  }
  return trail;
}

void add_hop(Chain& chain, Hop hop) {
  if (chain.size() < kLongestChain) {
    chain.push_back(std::move(hop));
  }
}

}  // namespace

Site draw_for(const Recording::Reference& reference, std::optional<Slot> slot) {
  for (const Recording::Draw& draw : reference.draws) {
    if (slot && (draw.bindings & binding_bit(slot->binding)) != 0) {
      return draw.site;
    }
  }
  return reference.draws.empty() ? Site{} : reference.draws[0].site;
}

Object* Graph::add(const codec::HandleUse& output, Object* parent, const Site& site) {
  if (output.id == kUnknownObject || find(output.id) != nullptr ||
      death_positions_[output.id] != 0) {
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
    append_and_sweep(parent->children, output.id,
                     [this](ObjectId child) { return find(child) == nullptr; });
  }
  object.device = output.type == HandleType::VkDevice ? output.id : object.device;
  object.instance = output.type == HandleType::VkInstance ? output.id : object.instance;
  if (by_handle_) {
    by_handle_->emplace(output.value, output.id);
  }
  return &object;
}

std::shared_ptr<const Death> Graph::death_of(ObjectId id, HandleType type) const {
  const uint32_t position = death_positions_[id];
  return std::make_shared<const Death>(position != 0 ? deaths_[position - 1]
                                                     : Death{{id, type, {}}});
}

Named Graph::named(ObjectId id) {
  const Object* object = find(id);
  return object != nullptr ? object->named : death_of(id, HandleType::Unknown)->object;
}

std::vector<Object*> Graph::children_of(const Object& parent) {
  std::vector<Object*> children;
  for (const ObjectId id : parent.children) {
    if (Object* child = find(id); child != nullptr && child->parent == parent.id()) {
      children.push_back(child);
    }
  }
  return children;
}

Object* Graph::holder_of(const Holder& holder, ObjectId target) {
  Object* object = find(holder.id);
  if (object == nullptr) {
    return nullptr;
  }
  const auto link = object->links.find(holder.key);
  const bool holds = link != object->links.end() && link->second.target == target &&
                     link->second.since == holder.since;
  return holds ? object : nullptr;
}

std::vector<Object*> Graph::holders_of(const Object& target) {
  std::vector<Object*> holders;
  for (const Holder& each : target.holders) {
    if (Object* holder = holder_of(each, target.id())) {
      holders.push_back(holder);
    }
  }
  return holders;
}

std::vector<Object*> Graph::twins_of(const Object& object) {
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

std::shared_ptr<const Cause> Graph::cause_of(ObjectId id, HandleType type) {
  const Object* object = find(id, type);
  return object != nullptr ? object->broken
                           : std::make_shared<const Cause>(Cause{death_of(id, type)});
}

Link& Graph::link(Object& holder, uint64_t key, Object& target, CallNumber since, Doubt doubt) {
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
    append_and_sweep(target.holders, {holder.id(), key, since},
                     [&](const Holder& each) { return holder_of(each, target.id()) == nullptr; });
  }
  return link;
}

void Graph::require(Object& holder, const codec::HandleUse& target, uint64_t key,
                    CallNumber since) {
  if (const auto cause = cause_of(target.id, target.type); cause && !holder.broken) {
    Cause own = *cause;
    add_hop(own.trail.chain, {holder.named, {}});
    holder.broken = std::make_shared<const Cause>(std::move(own));
  }
  if (Object* object = find(target.id, target.type); object != nullptr && object != &holder) {
    link(holder, key, *object, since, Doubt::None);
  }
}

void Graph::release(Object& holder, uint64_t key) {
  const auto node = holder.links.extract(key);
  Object* target = !node.empty() ? find(node.mapped().target) : nullptr;
  if (target != nullptr && !(holder.marks.empty() && holder.pins.empty())) {
    const std::optional<Slot> slot = slot_of(holder, key);
    pin_through(*target, uses_at(holder, node.mapped().since, slot), {holder.named, slot},
                node.mapped());
  }
}

uint32_t Graph::refer(const std::shared_ptr<Recording>& recording, Object& object, const Site& site,
                      Doubt doubt) {
  std::vector<Recording::Reference>& references = recording->references;
  if (object.referenced_in == recording->serial &&
      (doubt != Doubt::None || references[object.reference].doubt == Doubt::None)) {
    return object.reference;
  }
  object.referenced_in = recording->serial;
  object.reference = static_cast<uint32_t>(references.size());
  references.push_back({object.id(), site, doubt});
  recording->unmarked.push_back(object.reference);
  if (doubt == Doubt::None) {
    append_and_sweep(object.users, {recording, object.reference, site, doubt}, &Mark::is_retired);
  }
  return object.reference;
}

// Submitting the same recording again costs nothing for the marks that are still in place.
void Graph::mark(const std::shared_ptr<Recording>& recording) {
  for (const uint32_t index : std::exchange(recording->unmarked, {})) {
    const Recording::Reference& reference = recording->references[index];
    Object* object = find(reference.object);
    if (object == nullptr) {
      continue;
    }
    // Only retired recordings go here, or two that take turns would sweep each other away.
    append_and_sweep(object->marks, {recording, index, reference.site, reference.doubt},
                     [this](const Mark& mark) {
                       return mark.is_retired() &&
                              std::ranges::none_of(
                                  mark.recording->executions(),
                                  [this](auto& each) { return is_pending(*each.submit); });
                     });
  }
}

void Graph::pin(Object& object, Use use) {
  std::erase_if(object.pins, [this](const Use& older) { return !is_pending(*older.submit); });
  if (Use* place = place_for(object.pins, *use.submit, use.doubt)) {
    *place = std::move(use);
  }
}

void Graph::pin_through(Object& target, std::vector<Use> uses, const Hop& hop, const Link& link) {
  for (Use& use : uses) {
    if (use.submit->site.call > link.since) {
      Chain& chain = use.trail.chain;
      chain.insert(chain.begin(), hop);
      chain.resize(std::min(chain.size(), kLongestChain));
      use.doubt = either(link.doubt, use.doubt);
      pin(target, std::move(use));
    }
  }
}

// Leaves only the marks that are the newest pending on some lane, so that the next walk through
// this object is short. The rest come back with their recording's next submit.
void Graph::sweep_marks(Object& object) {
  struct Newest {
    uint64_t batch = 0;
    size_t mark = 0;
  };
  std::map<std::pair<Lane, bool>, Newest> newest;
  for (size_t i = 0; i < object.marks.size(); ++i) {
    for (const Recording::Execution& execution : object.marks[i].recording->executions()) {
      if (const Point point = execution.submit->point; is_pending(*execution.submit)) {
        Newest& entry = newest[{point.lane, object.marks[i].doubt == Doubt::None}];
        entry = point.batch > entry.batch ? Newest{point.batch, i} : entry;
      }
    }
  }
  size_t kept = 0;
  for (size_t i = 0; i < object.marks.size(); ++i) {
    Mark& mark = object.marks[i];
    if (std::ranges::any_of(newest, [&](const auto& entry) { return entry.second.mark == i; })) {
      std::swap(object.marks[kept++], mark);
    } else if (!mark.is_retired()) {
      mark.recording->unmarked.push_back(mark.reference);
      mark.recording->unsettle();
    }
  }
  object.marks.resize(kept);
}

// Those that name the object itself, and were submitted after `since`.
std::vector<Use> Graph::uses_at(Object& object, CallNumber since, std::optional<Slot> slot) {
  sweep_marks(object);
  std::erase_if(object.pins, [this](const Use& use) { return !is_pending(*use.submit); });
  std::vector<Use> uses;
  std::ranges::copy_if(object.pins, std::back_inserter(uses),
                       [&](const Use& use) { return use.submit->site.call > since; });
  for (const Mark& mark : object.marks) {
    for (const auto& [submit, executed, primary] : mark.recording->executions()) {
      if (is_pending(*submit) && submit->site.call > since) {
        Trail& trail = uses.emplace_back(Use{submit, mark.doubt, trail_of(mark, slot)}).trail;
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
std::span<const Graph::Step> Graph::climb(Object& object, Purpose purpose) {
  walks_ += 2;
  std::vector<Step>& steps = steps_;
  steps.assign(1, {&object, 0, std::nullopt, 0, Doubt::None});
  for (size_t i = 0; i < steps.size(); ++i) {
    const Step step = steps[i];
    const uint64_t stamp = walks_ + (step.doubt == Doubt::None ? 1 : 0);
    // A sparse resource can be given new memory, so its views are not spoiled for good.
    const bool ends_here = purpose == Purpose::Spoil && i > 0 &&
                           (step.doubt != Doubt::None || step.object->is_sparse());
    if (ends_here || step.object->visited >= stamp) {
      continue;
    }
    step.object->visited = stamp;
    std::erase_if(step.object->holders, [&](const Holder& each) {
      Object* holder = holder_of(each, step.object->id());
      if (holder != nullptr) {
        steps.push_back({holder, i, each.key, std::max(step.since, each.since),
                         either(step.doubt, holder->links.at(each.key).doubt)});
      }
      return holder == nullptr;
    });
    if (purpose == Purpose::FindUses && lends_to_children(step.object->type())) {
      for (Object* child : children_of(*step.object)) {
        steps.push_back({child, i, std::nullopt, step.since, step.doubt});
      }
    }
  }
  return steps;
}

Chain Graph::chain_to(size_t last) const {
  Chain chain;
  for (size_t i = last; i != 0 && chain.size() < kLongestChain; i = steps_[i].from) {
    chain.push_back({steps_[i].object->named, slot_of(*steps_[i].object, steps_[i].key)});
  }
  std::ranges::reverse(chain);
  return chain;
}

std::vector<Use> Graph::pending_uses(Object& object) {
  std::vector<Use> uses;
  const std::span<const Step> steps =
      evidence_.is_idle() ? std::span<const Step>() : climb(object, Purpose::FindUses);
  for (size_t i = 0; i < steps.size(); ++i) {
    const Step& step = steps[i];
    for (Use& use : uses_at(*step.object, step.since, slot_of(*step.object, step.key))) {
      use.doubt = either(step.doubt, use.doubt);
      if (Use* place = place_for(uses, *use.submit, use.doubt)) {
        const Chain near = chain_to(i);
        use.trail.chain.insert(use.trail.chain.begin(), near.begin(), near.end());
        *place = std::move(use);
      }
    }
  }
  return uses;
}

void Graph::end(Object& object, const Death& how, std::vector<ObjectId>& ended) {
  std::vector<Object*> offspring = children_of(object);
  for (size_t i = 0; i < offspring.size(); ++i) {
    std::ranges::copy(children_of(*offspring[i]), std::back_inserter(offspring));
  }
  const bool is_root = object.id() == object.device || object.id() == object.instance;
  for (Object* each : std::views::reverse(offspring)) {
    ended.push_back(each->id());
    end_one(*each, how, is_root);
  }
  ended.push_back(object.id());
  end_one(object, how, is_root);
}

void Graph::end_one(Object& object, const Death& how, bool with_root) {
  const ObjectId id = object.id();
  const Death& death =
      remember({object.named, object.created, how.destroyed, how.thread, how.finished_at});
  // Nothing outlives a device or an instance, so there is nothing to hand on.
  if (!with_root) {
    hand_down(object);
    spoil(object, death);
  }
  if (Recording* recording = object.get<Recording>()) {
    recording->retire();
  }
  if (by_handle_) {
    by_handle_->erase({object.handle, id});
  }
  recycle(objects_.take(id));
}

const Death& Graph::remember(Death death) {
  size_t place = deaths_.size();
  if (place < kRememberedDeaths) {
    deaths_.push_back(std::move(death));
  } else {
    place = std::exchange(oldest_death_, (oldest_death_ + 1) % kRememberedDeaths);
    death_positions_.take(deaths_[place].object.id);
    deaths_[place] = std::move(death);
  }
  death_positions_.insert(deaths_[place].object.id, static_cast<uint32_t>(place + 1));
  return deaths_[place];
}

void Graph::recycle(std::unique_ptr<Object> object) {
  constexpr size_t kMostSpares = 4096;
  if (!object->links.empty() && spare_links_.size() < kMostSpares) {
    spare_links_.push_back(object->links.extract(object->links.begin()));
  }
  if (spare_objects_.size() < kMostSpares) {
    std::array lists{std::move(object->users), std::move(object->marks)};
    std::destroy_at(object.get());
    new (object.get()) Object;
    for (std::vector<Mark>& list : lists) {
      list.clear();
    }
    object->users = std::move(lists[0]);
    object->marks = std::move(lists[1]);
    spare_objects_.push_back(std::move(object));
  }
}

void Graph::hand_down(Object& object) {
  if (evidence_.is_idle()) {
    return;
  }
  Object* parent = find(object.parent);
  const bool has_lender = parent != nullptr && lends_to_children(parent->type());
  const std::vector<Use> uses =
      has_lender || !object.links.empty() ? pending_uses(object) : std::vector<Use>();
  if (uses.empty()) {
    return;
  }
  for (const auto& [key, link] : object.links) {
    if (Object* target = find(link.target)) {
      pin_through(*target, uses, {object.named, slot_of(object, key)}, link);
    }
  }
  if (has_lender) {
    pin_through(*parent, uses, {object.named, {}}, {});
  }
}

void Graph::blame(std::optional<Cause>& verdict, const Mark& user, size_t last,
                  const Death& death) {
  if (!user.is_retired() && !verdict) {
    verdict = {std::make_shared<const Death>(death),
               trail_of(user, slot_of(*steps_[last].object, steps_[last].key))};
    verdict->trail.chain = chain_to(last);
    user.recording->unsettle();
  }
}

void Graph::spoil(Object& object, const Death& death) {
  const std::span<const Step> steps = climb(object, Purpose::Spoil);
  for (size_t i = 0; i < steps.size(); ++i) {
    const Step& step = steps[i];
    Object& holder = *step.object;
    const auto cause = [&] {
      return Cause{std::make_shared<const Death>(death), {.chain = chain_to(i)}};
    };

    DescriptorSet* set = i > 0 ? holder.get<DescriptorSet>() : nullptr;
    if (set != nullptr && step.key) {
      const SetLayout::Binding& binding = set->layout->binding_at(*step.key);
      if (!binding.is_partial()) {
        set->stale[*step.key] = std::make_shared<const Cause>(cause());
        stale_descriptors += binding.is_replaceable() ? 1 : 0;
      }
      release(holder, *step.key);
      if (binding.is_replaceable()) {
        continue;
      }
    } else if (step.doubt != Doubt::None) {
      if (step.from == 0 && step.key) {
        holder.links.erase(*step.key);
      }
      for (const Mark& user : step.doubt == Doubt::Sparse ? holder.users : std::span<Mark>()) {
        blame(user.recording->suspect, user, i, death);
      }
      continue;
    } else if (i > 0 && !holder.broken) {
      holder.broken = std::make_shared<const Cause>(cause());
    }
    for (const Mark& user : std::exchange(set != nullptr ? set->readers : holder.users, {})) {
      blame(user.recording->invalid, user, i, death);
    }
  }
}

}  // namespace vkreel::lifetime
