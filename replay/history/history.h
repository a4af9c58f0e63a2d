// Everything that the checker saw in a trace, indexed so that any range of calls can be looked up
// quickly: the objects, the submissions, the threads' calls and the findings. It checks nothing.
#pragma once

#include <map>
#include <stop_token>

#include "replay/history/tracks.h"
#include "replay/lifetime/model/finding.h"
#include "replay/lifetime/model/id_table.h"

namespace vkreel::history {

struct ObjectLifetime {
  uint64_t handle = 0;
  ObjectId id = 0;
  ObjectId parent = 0;
  CallIndex created = 0;
  CallIndex destroyed = kNever;  // kNever for a leak, even after its device is destroyed.
  AllocatorId allocator = 0;
  uint32_t name = 0;  // Its last name, as an index into History::texts.
  api::HandleType type{};
  bool is_leaked = false;
};

// A batch, a present or an acquire.
struct Submission {
  CallIndex submitted = 0;
  CallIndex finished = kNever;  // The call that told the program that it had finished.
  lifetime::BatchId batch;
  ObjectId queue = 0;  // 0 for an acquire.
  ObjectId fence = 0;
  ObjectId timeline = 0;
  uint32_t labels = 0;  // An index into History::texts.
  uint64_t value = 0;
  api::Command command{};
};

// A finding, or one of its repeats.
struct FindingOccurrence {
  CallIndex call;
  uint32_t finding;
  ObjectId object;
  ThreadId thread;
  ObjectId queue;
};

enum class Activity : uint8_t { Other, Wait, Create, Destroy, Submit };
inline constexpr size_t kActivities = 5;

struct ThreadCalls {
  std::array<std::vector<uint32_t>, kActivities> by_activity;  // Indices into the timed calls.
  Time busy_until = 0;
};

enum class Grouping : uint8_t { Type, Allocator };

// The type or the allocator, as a number.
uint32_t group_of(const ObjectLifetime& entry, Grouping grouping);

class History {
 public:
  struct Options {
    lifetime::FindingLog::Filter keep = {};
    std::function<void(CallNumber)> on_progress = [](CallNumber) {};
    std::stop_token stop = {};  // After a stop, the history has the calls read so far.
    CallIndex last_call = kLastCall;
  };

  // Throws Error if the numbers of the calls do not grow.
  History(const trace::Trace& trace, const Options& options);

  // Null if the history has no such object or batch.
  const ObjectLifetime* find(ObjectId id) const {
    return positions_[id] != 0 ? &objects[positions_[id] - 1] : nullptr;
  }
  const Submission* find(const lifetime::Submit& submit) const;

  uint32_t index_of(const ObjectLifetime& entry) const {
    return static_cast<uint32_t>(&entry - objects.data());
  }
  lifetime::NamedObject named(ObjectId id) const;

  // The calls that name the object, except its creation, and those where it is only the dispatching
  // device or command buffer.
  std::span<const CallIndex> uses_of(const ObjectLifetime& entry) const {
    return uses_[index_of(entry)];
  }

  // These take linear time. The last two include dependencies that were later removed.
  std::vector<ObjectId> children_of(ObjectId parent) const;
  std::vector<ObjectId> dependencies_of(ObjectId dependent) const;
  std::vector<ObjectId> dependents_of(ObjectId target) const;

  // Grouping::Allocator is laid out on first use.
  const std::map<uint32_t, Track>& groups(Grouping grouping) const;

  Clock clock;
  std::vector<ObjectLifetime> objects;  // In the order of their creation.
  std::vector<Submission> submissions;  // In the order of their calls, as are the occurrences.
  std::vector<FindingOccurrence> occurrences;
  std::vector<lifetime::Finding> findings;
  std::vector<std::string> texts{""};
  std::map<ObjectId, Track> queues;
  std::map<ThreadId, ThreadCalls> threads;
  Curve memory;  // The bytes of all VkDeviceMemory objects.
  trace::Ending ending;

 private:
  friend class HistoryBuilder;

  void lay_out_queues();

  lifetime::IdTable<uint32_t> positions_;  // Indices into `objects`, plus 1.
  Buckets<CallIndex> uses_;
  std::vector<std::pair<ObjectId, ObjectId>> links_;  // A dependent, then its target.
  mutable std::map<Grouping, std::map<uint32_t, Track>> groups_;
};

}  // namespace vkreel::history
