#include "replay/addresses/holdings.h"

namespace vkreel::addresses {
namespace {

constexpr size_t kLeastWorthThinning = 4096;

Range extent_of(const Pattern& offsets, int64_t size) {
  return offsets.empty() ? Range{}
                         : Range{static_cast<uint64_t>(offsets.first),
                                 static_cast<uint64_t>(offsets.last + size)};
}

}  // namespace

Cells cells_of(const Region& region, const Pattern& offsets, int64_t size) {
  return {region.space, (Pattern::at(region.base) + offsets).within(region.bounds), size};
}

Cells cells_of(const Region& region, uint64_t size) {
  return {region.space, Pattern::anywhere().within(region.range(size)), 1};
}

void Holdings::clear(ObjectId space, Range range) {
  const auto found = spaces_.find(space);
  if (found == spaces_.end() || range.empty()) {
    return;
  }
  auto& [exact, new_offsets, scattered] = found->second;
  new_offsets.erase(new_offsets.lower_bound(range.begin), new_offsets.lower_bound(range.end));
  erase_overlapping(exact, range, [](const Sighting&) { return true; });
  std::erase_if(scattered, [&](const auto& group) {
    const Range extent = extent_of(group.first.first, 1);
    return extent.within(range) == extent;
  });
  if (exact.empty() && scattered.empty()) {
    spaces_.erase(found);
  }
}

void Holdings::add(ObjectId space, uint64_t offset, Sighting sighting) {
  sighting.offset = offset;
  Sightings& exact = spaces_[space].exact;
  const auto [first, end] = exact.equal_range(offset);
  if (std::none_of(first, end,
                   [&](const auto& each) { return each.second.serial == sighting.serial; })) {
    exact.emplace_hint(end, offset, sighting);
    if (notes_new_) {
      spaces_[space].new_offsets.insert(offset);
    }
    ++revision_;
  }
}

void Holdings::scatter(const Cells& cells, const Sighting& sighting) {
  if (cells.offsets.empty()) {
    return;
  }
  const auto [entry, is_new] =
      spaces_[cells.space].scattered[{cells.offsets, cells.size}].try_emplace(sighting.serial,
                                                                              sighting);
  if (is_new || (sighting.is_displaced && !entry->second.is_displaced)) {
    entry->second = sighting;
    ++revision_;
    ++scattered_;
  }
}

void Holdings::copy(const Region& from, const Region& to, uint64_t size) {
  const Range source = from.range(std::min(size, to.range(size).size()));
  const Range target = to.range(source.size());
  Space moved;
  if (const auto found = spaces_.find(from.space); found != spaces_.end() && !source.empty()) {
    for_each_overlapping(found->second.exact, source,
                         [&](const Sighting& each) { moved.exact.emplace(each.offset, each); });
    for (const auto& [place, sightings] : found->second.scattered) {
      if (const Pattern part = place.first.within(source); !part.empty()) {
        moved.scattered[{part, place.second}].insert(sightings.begin(), sightings.end());
      }
    }
  }
  clear(to.space, target);
  const int64_t distance = Pattern::at(target.begin).first - Pattern::at(source.begin).first;
  const Pattern shift{distance, distance, 0};
  for (const auto& [offset, sighting] : moved.exact) {
    // The rest may come with another copy.
    if (const Range part = sighting.range().within(source); part != sighting.range()) {
      scatter({to.space, Pattern::at(part.begin) + shift, static_cast<int64_t>(part.size())},
              sighting);
    } else {
      add(to.space, target.begin + (offset - source.begin), sighting);
    }
  }
  for (const auto& [place, sightings] : moved.scattered) {
    for (const auto& [serial, sighting] : sightings) {
      scatter({to.space, place.first + shift, place.second}, sighting);
    }
  }
}

size_t Holdings::for_each(const Cells& cells, const Visit& visit) const {
  const auto found = spaces_.find(cells.space);
  size_t looked_at = 1;
  if (found == spaces_.end() || cells.offsets.empty()) {
    return looked_at;
  }
  for_each_overlapping(
      found->second.exact, extent_of(cells.offsets, cells.size), [&](const Sighting& sighting) {
        ++looked_at;
        if (cells.offsets.overlaps(cells.size, Pattern::at(sighting.offset), sighting.width)) {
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

size_t Holdings::take_new(const Cells& cells, const std::function<void(const Sighting&)>& visit) {
  const auto found = spaces_.find(cells.space);
  size_t passed_over = 0;
  if (found == spaces_.end()) {
    return passed_over;
  }
  auto& [exact, new_offsets, scattered] = found->second;
  const Range extent = extent_of(cells.offsets, cells.size);
  for (auto next = new_offsets.lower_bound(extent.begin);
       next != new_offsets.end() && *next < extent.end;) {
    if (!cells.offsets.overlaps(cells.size, Pattern::at(*next), 1)) {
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

void Holdings::thin_out(const AddressBook& book,
                        const std::function<void(const Sighting&)>& dropped) {
  if (scattered_ < std::max(2 * thinned_, kLeastWorthThinning)) {
    return;
  }
  scattered_ = 0;
  for (auto& [id, space] : spaces_) {
    for (auto& [place, sightings] : space.scattered) {
      std::set<std::tuple<ObjectId, uint64_t, bool>> values;
      std::erase_if(sightings, [&](const auto& entry) {
        const Sighting& sighting = entry.second;
        const bool goes =
            sighting.kind != Kind::Unknown &&
            (!book.is_live(sighting.target) ||
             !values.emplace(sighting.target, sighting.value, sighting.is_displaced).second);
        if (goes) {
          dropped(sighting);
        }
        return goes;
      });
      scattered_ += sightings.size();
    }
    std::erase_if(space.scattered, [](const auto& group) { return group.second.empty(); });
  }
  thinned_ = scattered_;
}

}  // namespace vkreel::addresses
