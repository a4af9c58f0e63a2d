#include "replay/history/history.h"

namespace vkreel::history {
namespace {

template <typename Key>
std::map<Key, Track> tracks_of(const std::map<Key, std::vector<CallSpan>>& spans) {
  std::map<Key, Track> tracks;
  for (const auto& [key, each] : spans) {
    tracks.emplace(key, each);
  }
  return tracks;
}

// The other end of each link whose end number `kOwn` is this object. Sorted, and without repeats.
template <size_t kOwn>
std::vector<ObjectId> other_ends(std::span<const std::pair<ObjectId, ObjectId>> links,
                                 ObjectId id) {
  std::vector<ObjectId> found;
  for (const auto& link : links) {
    if (std::get<kOwn>(link) == id) {
      found.push_back(std::get<1 - kOwn>(link));
    }
  }
  std::ranges::sort(found);
  found.erase(std::ranges::unique(found).begin(), found.end());
  return found;
}

}  // namespace

uint32_t group_of(const ObjectLifetime& entry, Grouping grouping) {
  return grouping == Grouping::Type ? static_cast<uint32_t>(entry.type) : entry.allocator;
}

void History::lay_out_queues() {
  std::map<ObjectId, std::vector<CallSpan>> spans;
  for (uint32_t i = 0; i < submissions.size(); ++i) {
    if (const Submission& each = submissions[i]; each.queue != 0) {
      spans[each.queue].push_back({each.submitted, each.finished, i});
    }
  }
  queues = tracks_of(spans);
}

const std::map<uint32_t, Track>& History::groups(Grouping grouping) const {
  if (!groups_.contains(grouping)) {
    std::map<uint32_t, std::vector<CallSpan>> spans;
    for (uint32_t i = 0; i < objects.size(); ++i) {
      spans[group_of(objects[i], grouping)].push_back(
          {objects[i].created, objects[i].destroyed, i});
    }
    groups_[grouping] = tracks_of(spans);
  }
  return groups_.at(grouping);
}

const Submission* History::find(const lifetime::Submit& submit) const {
  const auto batches =
      std::ranges::equal_range(submissions, submit.site.call, {}, &Submission::submitted);
  const auto found = std::ranges::find(batches, submit.batch.number,
                                       [](const Submission& each) { return each.batch.number; });
  return found != batches.end() ? &*found : nullptr;
}

lifetime::NamedObject History::named(ObjectId id) const {
  const ObjectLifetime* entry = find(id);
  return entry != nullptr ? lifetime::NamedObject{id, entry->type, texts[entry->name]}
                          : lifetime::NamedObject{id, api::HandleType::Unknown, {}};
}

std::vector<ObjectId> History::children_of(ObjectId parent) const {
  std::vector<ObjectId> found;
  for (const ObjectLifetime& entry : objects) {
    if (entry.parent == parent) {
      found.push_back(entry.id);
    }
  }
  return found;
}

std::vector<ObjectId> History::dependencies_of(ObjectId dependent) const {
  return other_ends<0>(links_, dependent);
}

std::vector<ObjectId> History::dependents_of(ObjectId target) const {
  return other_ends<1>(links_, target);
}

}  // namespace vkreel::history
