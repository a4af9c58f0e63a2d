#include "replay/history/history.h"

#include <malloc.h>

#include <future>

#include "replay/history/call_index.h"
#include "replay/history/history_builder.h"
#include "trace_format/container/read_ahead.h"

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

template <typename End>
std::vector<ObjectId> other_ends(std::span<const std::pair<ObjectId, ObjectId>> links, ObjectId id,
                                 End own, End other) {
  std::vector<ObjectId> found;
  for (const auto& link : links) {
    if (link.*own == id) {
      found.push_back(link.*other);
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

History::History(const trace::Trace& trace, const Options& options) {
  clock.start_at(trace.totals().first_frame);
  CallIndexer indexer(trace, clock, threads);
  {
    HistoryBuilder builder(trace, options.keep, *this);

    ending =
        trace::ReadAhead(trace, std::ref(indexer), options.last_call, options.stop,
                         builder.on_upload())
            .for_each(std::bind_front(&HistoryBuilder::observe, &builder), options.on_progress);
    findings = builder.findings();
  }
  // Returns the checker's many small blocks to the system, before the large vectors are allocated.
  malloc_trim(0);
  auto laying_out = std::async(std::launch::async, [this] { groups(Grouping::Type); });
  clock.finish(trace.totals().frames);
  memory.finish();
  lay_out_queues();
  std::ranges::sort(occurrences, {}, [](const FindingOccurrence& each) {
    return std::tuple(each.call, each.finding, each.object);
  });
  uses_ = Buckets<CallIndex>(objects.size(), [&](auto add) {
    std::vector<CallIndex> last_use(objects.size() + 1);
    for (const auto& [id, call] : indexer.uses()) {
      if (const uint32_t position = positions_[id];
          position != 0 && std::exchange(last_use[position], call) != call) {
        add(position - 1, call);
      }
    }
  });
  laying_out.get();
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
  using Link = std::pair<ObjectId, ObjectId>;
  return other_ends(links_, dependent, &Link::first, &Link::second);
}

std::vector<ObjectId> History::dependents_of(ObjectId target) const {
  using Link = std::pair<ObjectId, ObjectId>;
  return other_ends(links_, target, &Link::second, &Link::first);
}

}  // namespace vkreel::history
