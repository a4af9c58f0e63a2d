// A candidate is a run of bytes from the host that looks like a device address or a handle.
#pragma once

#include "replay/addresses/address_table.h"

namespace vkreel::addresses {

// A call. For a write to mapped memory (`is_upload`), it is the last call before the write.
struct CallOrigin {
  CallNumber call = 0;
  FrameNumber frame = 0;
  api::Command command{};
  bool is_upload = false;
};

// The bytes match an entry of the AddressTable, but may be ordinary data.
struct AddressCandidate {
  Range range() const { return Range{0, UINT64_MAX}.part(offset, width); }

  uint64_t serial = 0;  // From 1, in the order of the trace.
  uint64_t offset = 0;  // In the storage or array that holds this copy of it.
  uint64_t value = 0;
  uint64_t translated = 0;  // The value in the other run; 0 if that is not known.
  ObjectId target = 0;      // The buffer, structure or pipeline that it would name.
  AddressKind kind = AddressKind::Unknown;
  uint8_t width = kAddressBytes;
  bool is_unlikely = false;  // It counts as data, unless it is seen to be used as an address.
  CallOrigin origin = {};
  bool is_displaced = false;  // A shader has added something to it, and stored the sum.
};

using CandidateMap = std::multimap<uint64_t, AddressCandidate>;  // By offset.

// The first candidate that starts late enough to overlap the range.
template <typename Map>
auto first_that_may_overlap(Map& candidates, Range range) {
  return candidates.lower_bound(range.begin -
                                std::min<uint64_t>(range.begin, kMaxGroupHandleBytes));
}

template <typename Visit>
void for_each_overlapping(const CandidateMap& candidates, Range range, Visit visit) {
  for (auto next = first_that_may_overlap(candidates, range);
       next != candidates.end() && next->first < range.end; ++next) {
    if (next->second.range().end > range.begin) {
      visit(next->second);
    }
  }
}

template <typename Predicate>
void erase_overlapping(CandidateMap& candidates, Range range, Predicate is_dropped) {
  for (auto next = first_that_may_overlap(candidates, range);
       next != candidates.end() && next->first < range.end;) {
    next = next->second.range().end > range.begin && is_dropped(next->second)
               ? candidates.erase(next)
               : std::next(next);
  }
}

// What the device does with a candidate. A later enumerator overrules an earlier one.
enum class CandidateUse : uint8_t {
  Unseen,
  Data,          // It lies among what a shader reads, and no shader makes an address of it.
  NeverAddress,  // It is copied to an image, where no shader can make an address of it.
  Address        // The device may follow it.
};

// The use of each candidate of a trace, in two bits.
class CandidateUses {
 public:
  void raise(uint64_t serial, CandidateUse new_use) {
    if (new_use > stored_use(serial)) {
      bits_.resize(std::max<size_t>(bits_.size(), 2 * serial + 2));
      bits_[2 * serial] = (static_cast<unsigned>(new_use) & 1U) != 0;
      bits_[2 * serial + 1] = (static_cast<unsigned>(new_use) & 2U) != 0;
    }
  }

  // For work that could not be followed, which may have made an address of any data so far.
  void distrust_data_up_to(uint64_t serial) { distrusted_serial_ = serial; }

  CandidateUse use_of(const AddressCandidate& candidate) const {
    const CandidateUse use = stored_use(candidate.serial);
    const bool is_distrusted = use == CandidateUse::Data && candidate.serial <= distrusted_serial_;
    return is_distrusted ? CandidateUse::Unseen : use;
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
