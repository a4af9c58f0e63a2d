#pragma once

#include "replay/addresses/address_table.h"

namespace vkreel::addresses {

// A call; for a write to mapped memory, the last one before it.
struct CallOrigin {
  CallNumber call = 0;
  FrameNumber frame = 0;
  api::Command command{};
  bool is_upload = false;
};

// Bytes from the host that look like an entry of the book. They may be ordinary data.
struct AddressCandidate {
  Range range() const { return Range{0, UINT64_MAX}.part(offset, width); }

  uint64_t serial = 0;  // From 1, in the order of the trace.
  uint64_t offset = 0;  // In whatever holds it now.
  uint64_t value = 0;
  uint64_t translated = 0;
  ObjectId target = 0;
  AddressKind kind = AddressKind::Unknown;
  uint8_t width = kAddressBytes;
  bool is_unlikely = false;  // It is taken for data, unless something shows otherwise.
  CallOrigin origin = {};
  bool is_displaced = false;  // A shader has stored it, with something added.
};

using CandidateMap = std::multimap<uint64_t, AddressCandidate>;  // By offset.

// The first that may reach into the range.
template <typename Map>
auto first_that_may_overlap(Map& sightings, Range range) {
  return sightings.lower_bound(range.begin - std::min<uint64_t>(range.begin, kMaxGroupHandleBytes));
}

template <typename Visit>
void for_each_overlapping(const CandidateMap& sightings, Range range, Visit visit) {
  for (auto next = first_that_may_overlap(sightings, range);
       next != sightings.end() && next->first < range.end; ++next) {
    if (next->second.range().end > range.begin) {
      visit(next->second);
    }
  }
}

template <typename Predicate>
void erase_overlapping(CandidateMap& sightings, Range range, Predicate goes) {
  for (auto next = first_that_may_overlap(sightings, range);
       next != sightings.end() && next->first < range.end;) {
    next = next->second.range().end > range.begin && goes(next->second) ? sightings.erase(next)
                                                                        : std::next(next);
  }
}

// What the device does with a sighting. A later one of these overrules an earlier.
enum class CandidateUse : uint8_t {
  Unseen,
  Data,          // It lies among what a shader reads, and no shader makes an address of it.
  NeverAddress,  // It goes where no shader can make an address of it.
  Address        // It may be followed.
};

// Two bits for each sighting of a trace.
class CandidateUses {
 public:
  void raise(uint64_t serial, CandidateUse verdict) {
    if (verdict > stored_use(serial)) {
      bits_.resize(std::max<size_t>(bits_.size(), 2 * serial + 2));
      bits_[2 * serial] = (static_cast<unsigned>(verdict) & 1U) != 0;
      bits_[2 * serial + 1] = (static_cast<unsigned>(verdict) & 2U) != 0;
    }
  }

  // Work that could not be followed may have made an address of any data so far.
  void distrust_data_up_to(uint64_t serial) { distrusted_serial_ = serial; }

  CandidateUse use_of(const AddressCandidate& sighting) const {
    const CandidateUse verdict = stored_use(sighting.serial);
    return verdict == CandidateUse::Data && sighting.serial <= distrusted_serial_
               ? CandidateUse::Unseen
               : verdict;
  }

 private:
  CandidateUse stored_use(uint64_t serial) const {
    return 2 * serial < bits_.size() ? static_cast<CandidateUse>((bits_[2 * serial] ? 1 : 0) +
                                                                 (bits_[2 * serial + 1] ? 2 : 0))
                                     : CandidateUse::Unseen;
  }

  std::vector<bool> bits_;
  uint64_t distrusted_serial_ = 0;
};

}  // namespace vkreel::addresses
