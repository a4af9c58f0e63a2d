// Simulates what submitted work does with addresses: which it moves, and which it may follow.
#pragma once

#include "replay/addresses/locations.h"
#include "trace_format/api/texels.h"

namespace vkreel::addresses {

// An address that submitted work may follow.
struct ReachedAddress {
  ObjectId object = 0;
  CallOrigin written = {};
  ObjectId holder = 0;                  // A buffer or a set; 0 for data in a call's arguments.
  std::optional<uint64_t> offset = {};  // In the holder; unknown if a shader stored it.
  CallOrigin used = {};
  ObjectId command_buffer = 0;
};

// What one batch may reach by address.
struct ReachedAddresses {
  // A top-level acceleration structure, and the bottom-level ones that it was built from.
  struct TopLevelBuild {
    ObjectId top;
    std::vector<ObjectId> bottoms;  // In ascending order.
  };

  std::vector<ReachedAddress> live;         // One for each live object.
  std::optional<ReachedAddress> untracked;  // From this command on, the work may reach anything.
  std::vector<ReachedAddress> dangling;     // Acceleration structures that were destroyed.
  std::vector<TopLevelBuild> builds;
};

class DeviceSimulator {
 public:
  // Without `uses` it classifies nothing, and so skips the memory that is only read as data.
  DeviceSimulator(const AddressScanner& found, AddressLocations& memory, CandidateUses* uses)
      : scanner(found), locations(memory), uses_(uses) {}

  // Names the command that the next operations belong to.
  void enter(ObjectId command_buffer, const CallOrigin& command) {
    command_buffer_ = command_buffer;
    command_ = command;
  }
  ReachedAddresses finish();  // Ends a batch.
  void forget(ObjectId object);

  // Following pointers could take unbounded time, so each call of the trace adds to a budget of
  // effort. When `spend` has used that up it returns false, and the work counts as untracked.
  void refill_budget();
  bool spend(size_t effort);
  void lose_track();

  // False if this batch has visited the range for this purpose, and no location was added since.
  bool is_first_visit(const void* purpose, const StridedRange& strided);

  bool classifies() const { return uses_ != nullptr; }
  void classify(const AddressCandidate& candidate, CandidateUse new_use);
  void classify(const StridedRange& strided, CandidateUse new_use);

  // The device follows this address. `holder` is empty for data in a call's arguments.
  void use(const AddressCandidate& candidate, const BufferRegion& holder, bool is_exact);

  // Reports the candidate's object as reached, without classifying the candidate.
  void reach(const AddressCandidate& candidate, const BufferRegion& holder, bool is_exact);

  // Uses the candidates in fields that Vulkan defines to hold this kind, and returns them. If
  // several pipelines have the same shader group handle, that of `owner` is meant.
  std::vector<AddressCandidate> use_slots(const BufferRegion& region, const StridedOffsets& slots,
                                          AddressKind kind, ObjectId owner = 0);

  // For data of an unknown layout: uses all its candidates, and all in the buffers that they name.
  void use_all(const BufferRegion& region);

  void copy(const BufferRegion& from, const BufferRegion& to, uint64_t size);
  void update(const BufferRegion& to, uint64_t size, std::span<const AddressCandidate> candidates);

  // Writes these rows with bytes that hold no address.
  void overwrite(const BufferRegion& to, const api::TexelRows& rows);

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

  ReachedAddress describe(const AddressCandidate& candidate, const BufferRegion& holder,
                          bool is_exact) const;
  template <typename Visit>
  void for_each_slot(const BufferRegion& region, const StridedOffsets& slots, AddressKind kind,
                     Visit visit);
  void add_instances(TopLevel& top_level, const BufferRegion& region, uint64_t count,
                     bool have_motion);
  void set_top_level(ObjectId top, TopLevel top_level);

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
