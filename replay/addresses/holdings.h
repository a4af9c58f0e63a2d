// Which sightings lie where in a device's memory, as its work copies them around.
#pragma once

#include "replay/addresses/pattern.h"
#include "replay/addresses/scanner.h"

namespace vkreel::addresses {

// Some bytes at each of some offsets.
struct Cells {
  ObjectId space;
  Pattern offsets;
  int64_t size;

  auto operator<=>(const Cells&) const = default;
};

// The offsets count from the region's base, and stay within its bounds.
Cells cells_of(const Region& region, const Pattern& offsets, int64_t size);
Cells cells_of(const Region& region, uint64_t size = UINT64_MAX);

class Holdings {
 public:
  // A sighting is exact if the host or a copy put it just there. What a shader stores is only
  // known to be somewhere among the places that it may have written.
  using Visit = std::function<void(const Sighting&, bool is_exact)>;

  explicit Holdings(bool notes_new = false) : notes_new_(notes_new) {}

  void clear(ObjectId space, Range range);
  void add(ObjectId space, uint64_t offset, Sighting sighting);
  void scatter(const Cells& cells, const Sighting& sighting);
  void copy(const Region& from, const Region& to, uint64_t size);
  void forget(ObjectId space) { spaces_.erase(space); }

  // Returns how many it had to look at.
  size_t for_each(const Cells& cells, const Visit& visit) const;

  // Visits the exact ones that it has not visited before, so that a large buffer which every draw
  // reads is gone through once.
  size_t take_new(const Cells& cells, const std::function<void(const Sighting&)>& visit);

  // Shaders never clear what they have stored, so that would grow for ever. Keeps one sighting of
  // each live value, and visits those that it drops.
  void thin_out(const AddressBook& book, const std::function<void(const Sighting&)>& dropped);

  bool has(ObjectId space) const { return spaces_.contains(space); }
  uint64_t revision() const { return revision_; }

 private:
  struct Space {
    Sightings exact;
    std::set<uint64_t> new_offsets;
    std::map<std::pair<Pattern, int64_t>, std::map<uint64_t, Sighting>> scattered;  // By serial.
  };

  bool notes_new_;
  std::unordered_map<ObjectId, Space> spaces_;
  uint64_t revision_ = 0;  // Counts additions.
  size_t scattered_ = 0;   // At most.
  size_t thinned_ = 0;
};

}  // namespace vkreel::addresses
