// Plays submitted work through, as far as addresses go: which it moves, and which it may follow.
#pragma once

#include "replay/addresses/locations.h"

namespace vkreel::addresses {

// An address that work may follow.
struct ReachedAddress {
  ObjectId object = 0;
  CallOrigin written = {};
  ObjectId holder = 0;                  // A buffer or a set; none for a call's own data.
  std::optional<uint64_t> offset = {};  // In that, unless a shader has put it there.
  CallOrigin used = {};
  ObjectId command_buffer = 0;
};

// What a command buffer's run has come across.
struct ReachedAddresses {
  // A top-level structure has been built from these.
  struct TopLevelBuild {
    ObjectId top;
    std::vector<ObjectId> bottoms;  // In ascending order.
  };

  std::vector<ReachedAddress> live;  // One for each live object.
  std::optional<ReachedAddress>
      untracked;  // From here on it could not be followed, and may reach anything.
  std::vector<ReachedAddress> dangling;  // Structures that have ended.
  std::vector<TopLevelBuild> builds;
};

class DeviceSimulator {
 public:
  // Without verdicts, it does not look at what is only data.
  DeviceSimulator(const AddressScanner& sightings, AddressLocations& memory,
                  CandidateUses* verdicts)
      : scanner(sightings), locations(memory), uses_(verdicts) {}

  void enter(ObjectId command_buffer, const CallOrigin& command);
  ReachedAddresses finish();
  void forget(ObjectId object);

  // Following pointers could take any time, so each call of the trace earns only so much of it.
  void refill_budget();
  bool spend(size_t effort);
  void lose_track();

  // False if these have been dealt with for this purpose, and nothing has moved since.
  bool is_first_visit(const void* purpose, const StridedRange& cells);

  bool classifies() const { return uses_ != nullptr; }
  void classify(const AddressCandidate& sighting, CandidateUse verdict);
  void classify(const StridedRange& cells, CandidateUse verdict);

  // `holder` has no buffer for a call's own data.
  void use(const AddressCandidate& sighting, const BufferRegion& holder, bool is_exact);

  // The same, with no verdict.
  void reach(const AddressCandidate& sighting, const BufferRegion& holder, bool is_exact);

  // Of fields that Vulkan defines to hold this kind. Among handles that look alike, those of the
  // owner are meant.
  std::vector<AddressCandidate> use_slots(const BufferRegion& region, const StridedOffsets& slots,
                                          AddressKind kind, ObjectId owner = 0);

  // For data whose layout is not followed: all of it, and all that it points to.
  void use_all(const BufferRegion& region);

  void copy(const BufferRegion& from, const BufferRegion& to, uint64_t size);
  void update(const BufferRegion& to, uint64_t size, std::span<const AddressCandidate> sightings);

  struct Instances {
    BufferRegion region;
    uint64_t count;
    bool are_pointers;
    bool have_motion;
  };
  void build(ObjectId top, const Instances& instances);
  void copy_structure(ObjectId from, ObjectId to);
  void trace_rays_through(ObjectId top);

  const AddressScanner& scanner;
  AddressLocations& locations;

 private:
  struct TopLevel {
    std::map<ObjectId, ReachedAddress> bottoms;
    std::optional<ReachedAddress> destroyed_bottom = {};
  };

  ReachedAddress describe(const AddressCandidate& sighting, const BufferRegion& holder,
                          bool is_exact) const;
  template <typename Visit>
  void for_each_slot(const BufferRegion& region, const StridedOffsets& slots, AddressKind kind,
                     Visit visit);
  void add_instances(TopLevel& scene, const BufferRegion& region, uint64_t count, bool have_motion);
  void set_top_level(ObjectId top, TopLevel scene);

  CandidateUses* uses_;
  ObjectId command_buffer_ = 0;
  CallOrigin command_;
  ReachedAddresses result_;
  std::set<ObjectId> reached_;
  std::set<std::pair<const void*, StridedRange>> visited_;
  uint64_t visited_revision_ = 0;
  uint64_t budget_ = uint64_t{1} << 21;
  uint64_t credited_serial_ = 0;
  std::unordered_map<ObjectId, TopLevel> top_levels_;
};

}  // namespace vkreel::addresses
