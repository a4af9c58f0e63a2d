// Plays submitted work through, as far as addresses go: which it moves, and which it may follow.
#pragma once

#include "replay/addresses/holdings.h"

namespace vkreel::addresses {

// An address that work may follow.
struct Held {
  ObjectId object = 0;
  Origin written = {};
  ObjectId holder = 0;                  // A buffer or a set; none for a call's own data.
  std::optional<uint64_t> offset = {};  // In that, unless a shader has put it there.
  Origin used = {};
  ObjectId command_buffer = 0;
};

// What a command buffer's run has come across.
struct Reach {
  // A top-level structure has been built from these.
  struct Scene {
    ObjectId top;
    std::vector<ObjectId> bottoms;  // In ascending order.
  };

  std::vector<Held> held;      // One for each live object.
  std::optional<Held> lost;    // From here on it could not be followed, and may reach anything.
  std::vector<Held> dangling;  // Structures that have ended.
  std::vector<Scene> scenes;
};

class Work {
 public:
  // Without verdicts, it does not look at what is only data.
  Work(const Scanner& sightings, Holdings& memory, Verdicts* verdicts)
      : scanner(sightings), holdings(memory), verdicts_(verdicts) {}

  void enter(ObjectId command_buffer, const Origin& command);
  Reach finish();
  void forget(ObjectId object);

  // Following pointers could take any time, so each call of the trace earns only so much of it.
  void earn();
  bool spend(size_t effort);
  void lose_track();

  // False if these have been dealt with for this purpose, and nothing has moved since.
  bool is_news(const void* purpose, const Cells& cells);

  bool judges() const { return verdicts_ != nullptr; }
  void judge(const Sighting& sighting, Verdict verdict);
  void judge(const Cells& cells, Verdict verdict);

  // `holder` has no buffer for a call's own data.
  void use(const Sighting& sighting, const Region& holder, bool is_exact);

  // The same, with no verdict.
  void hold(const Sighting& sighting, const Region& holder, bool is_exact);

  // Of fields that Vulkan defines to hold this kind. Among handles that look alike, those of the
  // owner are meant.
  std::vector<Sighting> use_slots(const Region& region, const Pattern& slots, Kind kind,
                                  ObjectId owner = 0);

  // For data whose layout is not followed: all of it, and all that it points to.
  void use_all(const Region& region);

  void copy(const Region& from, const Region& to, uint64_t size);
  void update(const Region& to, uint64_t size, std::span<const Sighting> sightings);

  struct Instances {
    Region region;
    uint64_t count;
    bool are_pointers;
    bool have_motion;
  };
  void build(ObjectId top, const Instances& instances);
  void copy_structure(ObjectId from, ObjectId to);
  void trace(ObjectId top);

  const Scanner& scanner;
  Holdings& holdings;

 private:
  struct Scene {
    std::map<ObjectId, Held> bottoms;
    std::optional<Held> ended = {};
  };

  Held describe(const Sighting& sighting, const Region& holder, bool is_exact) const;
  template <typename Visit>
  void for_each_slot(const Region& region, const Pattern& slots, Kind kind, Visit visit);
  void add_instances(Scene& scene, const Region& region, uint64_t count, bool have_motion);
  void set_scene(ObjectId top, Scene scene);

  Verdicts* verdicts_;
  ObjectId command_buffer_ = 0;
  Origin command_;
  Reach reach_;
  std::set<ObjectId> reached_;
  std::set<std::pair<const void*, Cells>> done_;
  uint64_t done_at_ = 0;
  uint64_t allowance_ = uint64_t{1} << 21;
  uint64_t paid_serial_ = 0;
  std::unordered_map<ObjectId, Scene> scenes_;
};

}  // namespace vkreel::addresses
