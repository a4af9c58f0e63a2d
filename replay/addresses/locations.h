// Where the candidates lie in a device's memory, as its work copies them around.
#pragma once

#include "replay/addresses/scanner.h"
#include "replay/addresses/strided_offsets.h"

namespace vkreel::addresses {

// `size` bytes at each of the offsets, in one storage.
struct StridedRange {
  ObjectId storage;
  StridedOffsets offsets;
  int64_t size;

  auto operator<=>(const StridedRange&) const = default;
};

// The offsets count from the region's base, and are cut to its bounds.
StridedRange strided_range(const BufferRegion& region, const StridedOffsets& offsets, int64_t size);
StridedRange strided_range(const BufferRegion& region, uint64_t size = UINT64_MAX);

class AddressLocations {
 public:
  // A location is exact if the host or a copy put the candidate there. A candidate that a shader
  // stores is scattered: it is only known to be among the places that the store may have written.
  using Visit = std::function<void(const AddressCandidate&, bool is_exact)>;

  explicit AddressLocations(bool tracks_new = false) : tracks_new_(tracks_new) {}

  void clear(ObjectId storage, Range range);
  void add(ObjectId storage, uint64_t offset, AddressCandidate candidate);
  void scatter(const StridedRange& strided, const AddressCandidate& candidate);
  void copy(const BufferRegion& from, const BufferRegion& to, uint64_t size);
  void forget(ObjectId storage) { storages_.erase(storage); }

  // While this is set, nothing overwrites a candidate.
  void set_add_only(bool is_add_only) { is_add_only_ = is_add_only; }

  // Visits the candidates that may overlap the range. Returns the effort that this took.
  size_t for_each(const StridedRange& strided, const Visit& visit) const;

  // Visits the exact candidates that no earlier call has visited, so that a large buffer which
  // every draw reads is gone through once. Returns how many it passed over between the strides.
  size_t visit_new(const StridedRange& strided,
                   const std::function<void(const AddressCandidate&)>& visit);

  // A shader's store clears nothing, so the scattered candidates would grow without end. This keeps
  // one candidate for each live value at each place, and visits those that it drops.
  void prune(const AddressTable& table,
             const std::function<void(const AddressCandidate&)>& dropped);

  bool has(ObjectId storage) const { return storages_.contains(storage); }
  uint64_t revision() const { return revision_; }

 private:
  struct Storage {
    CandidateMap exact;
    std::set<uint64_t> new_offsets;  // Those of `exact` that visit_new has not visited.

    // By the offsets and size of the store, and then by serial.
    std::map<std::pair<StridedOffsets, int64_t>, std::map<uint64_t, AddressCandidate>> scattered;
  };

  bool tracks_new_;
  bool is_add_only_ = false;
  std::unordered_map<ObjectId, Storage> storages_;
  uint64_t revision_ = 0;       // Grows whenever a location is added.
  size_t scattered_count_ = 0;  // An upper bound.
  size_t size_after_prune_ = 0;
};

}  // namespace vkreel::addresses
