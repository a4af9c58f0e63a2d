// Which sightings lie where in a device's memory, as its work copies them around.
#pragma once

#include "replay/addresses/scanner.h"
#include "replay/addresses/strided_offsets.h"

namespace vkreel::addresses {

// Some bytes at each of some offsets.
struct StridedRange {
  ObjectId storage;
  StridedOffsets offsets;
  int64_t size;

  auto operator<=>(const StridedRange&) const = default;
};

// The offsets count from the region's base, and stay within its bounds.
StridedRange strided_range(const BufferRegion& region, const StridedOffsets& offsets, int64_t size);
StridedRange strided_range(const BufferRegion& region, uint64_t size = UINT64_MAX);

class AddressLocations {
 public:
  // A sighting is exact if the host or a copy put it just there. What a shader stores is only
  // known to be somewhere among the places that it may have written.
  using Visit = std::function<void(const AddressCandidate&, bool is_exact)>;

  explicit AddressLocations(bool notes_new = false) : tracks_new_(notes_new) {}

  void clear(ObjectId space, Range range);
  void add(ObjectId space, uint64_t offset, AddressCandidate sighting);
  void scatter(const StridedRange& cells, const AddressCandidate& sighting);
  void copy(const BufferRegion& from, const BufferRegion& to, uint64_t size);
  void forget(ObjectId space) { storages_.erase(space); }

  // Returns how many it had to look at.
  size_t for_each(const StridedRange& cells, const Visit& visit) const;

  // Visits the exact ones that it has not visited before, so that a large buffer which every draw
  // reads is gone through once.
  size_t visit_new(const StridedRange& cells,
                   const std::function<void(const AddressCandidate&)>& visit);

  // Shaders never clear what they have stored, so that would grow for ever. Keeps one sighting of
  // each live value, and visits those that it drops.
  void prune(const AddressTable& book, const std::function<void(const AddressCandidate&)>& dropped);

  bool has(ObjectId space) const { return storages_.contains(space); }
  uint64_t revision() const { return revision_; }

 private:
  struct Storage {
    CandidateMap exact;
    std::set<uint64_t> new_offsets;
    std::map<std::pair<StridedOffsets, int64_t>, std::map<uint64_t, AddressCandidate>>
        scattered;  // By serial.
  };

  bool tracks_new_;
  std::unordered_map<ObjectId, Storage> storages_;
  uint64_t revision_ = 0;       // Counts additions.
  size_t scattered_count_ = 0;  // At most.
  size_t size_after_prune_ = 0;
};

}  // namespace vkreel::addresses
