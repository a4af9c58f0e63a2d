#include "replay/addresses/locations.h"

namespace vkreel::addresses {
namespace {

constexpr size_t kMinSizeToPrune = 4096;

Range extent_of(const StridedOffsets& offsets, int64_t size) {
  return offsets.empty() ? Range{}
                         : Range{static_cast<uint64_t>(offsets.first),
                                 static_cast<uint64_t>(offsets.last + size)};
}

}  // namespace

StridedRange strided_range(const BufferRegion& region, const StridedOffsets& offsets,
                           int64_t size) {
  return {region.storage, (StridedOffsets::at(region.base) + offsets).within(region.bounds), size};
}

StridedRange strided_range(const BufferRegion& region, uint64_t size) {
  return {region.storage, StridedOffsets::anywhere().within(region.range(size)), 1};
}

void AddressLocations::clear(ObjectId space, Range range) {
  const auto found = storages_.find(space);
  if (found == storages_.end() || range.empty()) {
    return;
  }
  auto& [exact, new_offsets, scattered] = found->second;
  new_offsets.erase(new_offsets.lower_bound(range.begin), new_offsets.lower_bound(range.end));
  erase_overlapping(exact, range, [](const AddressCandidate&) { return true; });
  std::erase_if(scattered, [&](const auto& group) {
    const Range extent = extent_of(group.first.first, 1);
    return extent.within(range) == extent;
  });
  if (exact.empty() && scattered.empty()) {
    storages_.erase(found);
  }
}

void AddressLocations::add(ObjectId space, uint64_t offset, AddressCandidate sighting) {
  sighting.offset = offset;
  CandidateMap& exact = storages_[space].exact;
  const auto [first, end] = exact.equal_range(offset);
  if (std::none_of(first, end,
                   [&](const auto& each) { return each.second.serial == sighting.serial; })) {
    exact.emplace_hint(end, offset, sighting);
    if (tracks_new_) {
      storages_[space].new_offsets.insert(offset);
    }
    ++revision_;
  }
}

void AddressLocations::scatter(const StridedRange& cells, const AddressCandidate& sighting) {
  if (cells.offsets.empty()) {
    return;
  }
  const auto [entry, is_new] =
      storages_[cells.storage].scattered[{cells.offsets, cells.size}].try_emplace(sighting.serial,
                                                                                  sighting);
  if (is_new || (sighting.is_displaced && !entry->second.is_displaced)) {
    entry->second = sighting;
    ++revision_;
    ++scattered_count_;
  }
}

void AddressLocations::copy(const BufferRegion& from, const BufferRegion& to, uint64_t size) {
  const Range source = from.range(std::min(size, to.range(size).size()));
  const Range target = to.range(source.size());
  Storage moved;
  if (const auto found = storages_.find(from.storage);
      found != storages_.end() && !source.empty()) {
    for_each_overlapping(found->second.exact, source, [&](const AddressCandidate& each) {
      moved.exact.emplace(each.offset, each);
    });
    for (const auto& [place, sightings] : found->second.scattered) {
      if (const StridedOffsets part = place.first.within(source); !part.empty()) {
        moved.scattered[{part, place.second}].insert(sightings.begin(), sightings.end());
      }
    }
  }
  clear(to.storage, target);
  const int64_t distance =
      StridedOffsets::at(target.begin).first - StridedOffsets::at(source.begin).first;
  const StridedOffsets shift{distance, distance, 0};
  for (const auto& [offset, sighting] : moved.exact) {
    // The rest may come with another copy.
    if (const Range part = sighting.range().within(source); part != sighting.range()) {
      scatter(
          {to.storage, StridedOffsets::at(part.begin) + shift, static_cast<int64_t>(part.size())},
          sighting);
    } else {
      add(to.storage, target.begin + (offset - source.begin), sighting);
    }
  }
  for (const auto& [place, sightings] : moved.scattered) {
    for (const auto& [serial, sighting] : sightings) {
      scatter({to.storage, place.first + shift, place.second}, sighting);
    }
  }
}

size_t AddressLocations::for_each(const StridedRange& cells, const Visit& visit) const {
  const auto found = storages_.find(cells.storage);
  size_t looked_at = 1;
  if (found == storages_.end() || cells.offsets.empty()) {
    return looked_at;
  }
  for_each_overlapping(found->second.exact, extent_of(cells.offsets, cells.size),
                       [&](const AddressCandidate& sighting) {
                         ++looked_at;
                         if (cells.offsets.overlaps(cells.size, StridedOffsets::at(sighting.offset),
                                                    sighting.width)) {
                           visit(sighting, true);
                         }
                       });
  for (const auto& [place, sightings] : found->second.scattered) {
    ++looked_at;
    if (cells.offsets.overlaps(cells.size, place.first, place.second)) {
      looked_at += sightings.size();
      for (const auto& [serial, sighting] : sightings) {
        visit(sighting, false);
      }
    }
  }
  return looked_at;
}

size_t AddressLocations::visit_new(const StridedRange& cells,
                                   const std::function<void(const AddressCandidate&)>& visit) {
  const auto found = storages_.find(cells.storage);
  size_t passed_over = 0;
  if (found == storages_.end()) {
    return passed_over;
  }
  auto& [exact, new_offsets, scattered] = found->second;
  const Range extent = extent_of(cells.offsets, cells.size);
  for (auto next = new_offsets.lower_bound(extent.begin);
       next != new_offsets.end() && *next < extent.end;) {
    if (!cells.offsets.overlaps(cells.size, StridedOffsets::at(*next), 1)) {
      ++passed_over;
      ++next;
      continue;
    }
    for (auto [each, end] = exact.equal_range(*next); each != end; ++each) {
      visit(each->second);
    }
    next = new_offsets.erase(next);
  }
  return passed_over;
}

void AddressLocations::prune(const AddressTable& book,
                             const std::function<void(const AddressCandidate&)>& dropped) {
  if (scattered_count_ < std::max(2 * size_after_prune_, kMinSizeToPrune)) {
    return;
  }
  scattered_count_ = 0;
  for (auto& [id, space] : storages_) {
    for (auto& [place, sightings] : space.scattered) {
      std::set<std::tuple<ObjectId, uint64_t, bool>> values;
      std::erase_if(sightings, [&](const auto& entry) {
        const AddressCandidate& sighting = entry.second;
        const bool goes =
            sighting.kind != AddressKind::Unknown &&
            (!book.is_live(sighting.target) ||
             !values.emplace(sighting.target, sighting.value, sighting.is_displaced).second);
        if (goes) {
          dropped(sighting);
        }
        return goes;
      });
      scattered_count_ += sightings.size();
    }
    std::erase_if(space.scattered, [](const auto& group) { return group.second.empty(); });
  }
  size_after_prune_ = scattered_count_;
}

}  // namespace vkreel::addresses
