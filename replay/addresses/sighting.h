#pragma once

#include "replay/addresses/address_book.h"

namespace vkreel::addresses {

// A call; for a write to mapped memory, the last one before it.
struct Origin {
  CallNumber call = 0;
  FrameNumber frame = 0;
  api::Command command{};
  bool is_upload = false;
};

// Bytes from the host that look like an entry of the book. They may be ordinary data.
struct Sighting {
  Range range() const { return Range{0, UINT64_MAX}.part(offset, width); }

  uint64_t serial = 0;  // From 1, in the order of the trace.
  uint64_t offset = 0;  // In whatever holds it now.
  uint64_t value = 0;
  uint64_t counterpart = 0;
  ObjectId target = 0;
  Kind kind = Kind::Unknown;
  uint8_t width = kAddressBytes;
  bool is_weak = false;  // It is taken for data, unless something shows otherwise.
  Origin origin = {};
  bool is_displaced = false;  // A shader has stored it, with something added.
};

using Sightings = std::multimap<uint64_t, Sighting>;  // By offset.

// The first that may reach into the range.
template <typename Map>
auto first_near(Map& sightings, Range range) {
  return sightings.lower_bound(range.begin - std::min<uint64_t>(range.begin, kLongestHandle));
}

template <typename Visit>
void for_each_overlapping(const Sightings& sightings, Range range, Visit visit) {
  for (auto next = first_near(sightings, range); next != sightings.end() && next->first < range.end;
       ++next) {
    if (next->second.range().end > range.begin) {
      visit(next->second);
    }
  }
}

template <typename Predicate>
void erase_overlapping(Sightings& sightings, Range range, Predicate goes) {
  for (auto next = first_near(sightings, range);
       next != sightings.end() && next->first < range.end;) {
    next = next->second.range().end > range.begin && goes(next->second) ? sightings.erase(next)
                                                                        : std::next(next);
  }
}

// What the device does with a sighting. A later one of these overrules an earlier.
enum class Verdict : uint8_t {
  None,
  Data,    // It lies among what a shader reads, and no shader makes an address of it.
  Inert,   // It goes where no shader can make an address of it.
  Address  // It may be followed.
};

// Two bits for each sighting of a trace.
class Verdicts {
 public:
  void raise(uint64_t serial, Verdict verdict) {
    if (verdict > of(serial)) {
      bits_.resize(std::max<size_t>(bits_.size(), 2 * serial + 2));
      bits_[2 * serial] = (static_cast<unsigned>(verdict) & 1U) != 0;
      bits_[2 * serial + 1] = (static_cast<unsigned>(verdict) & 2U) != 0;
    }
  }

  // Work that could not be followed may have made an address of any data so far.
  void doubt_up_to(uint64_t serial) { doubted_ = serial; }

  Verdict judge(const Sighting& sighting) const {
    const Verdict verdict = of(sighting.serial);
    return verdict == Verdict::Data && sighting.serial <= doubted_ ? Verdict::None : verdict;
  }

 private:
  Verdict of(uint64_t serial) const {
    return 2 * serial < bits_.size()
               ? static_cast<Verdict>((bits_[2 * serial] ? 1 : 0) + (bits_[2 * serial + 1] ? 2 : 0))
               : Verdict::None;
  }

  std::vector<bool> bits_;
  uint64_t doubted_ = 0;
};

}  // namespace vkreel::addresses
