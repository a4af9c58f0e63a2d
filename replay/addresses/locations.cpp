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

void AddressLocations::clear(ObjectId storage, Range range) {
  const auto found = storages_.find(storage);
  if (found == storages_.end() || range.empty() || is_add_only_) {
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

void AddressLocations::add(ObjectId storage, uint64_t offset, AddressCandidate candidate) {
  candidate.offset = offset;
  CandidateMap& exact = storages_[storage].exact;
  const auto [first, end] = exact.equal_range(offset);
  if (std::none_of(first, end,
                   [&](const auto& each) { return each.second.serial == candidate.serial; })) {
    exact.emplace_hint(end, offset, candidate);
    if (tracks_new_) {
      storages_[storage].new_offsets.insert(offset);
    }
    ++revision_;
  }
}

void AddressLocations::scatter(const StridedRange& strided, const AddressCandidate& candidate) {
  if (strided.offsets.empty()) {
    return;
  }
  const auto [entry, is_new] =
      storages_[strided.storage].scattered[{strided.offsets, strided.size}].try_emplace(
          candidate.serial, candidate);
  if (is_new || (candidate.is_displaced && !entry->second.is_displaced)) {
    entry->second = candidate;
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
    for (const auto& [place, candidates] : found->second.scattered) {
      if (const StridedOffsets part = place.first.within(source); !part.empty()) {
        moved.scattered[{part, place.second}].insert(candidates.begin(), candidates.end());
      }
    }
  }
  clear(to.storage, target);
  const int64_t distance =
      StridedOffsets::at(target.begin).first - StridedOffsets::at(source.begin).first;
  const StridedOffsets shift{distance, distance, 0};
  for (const auto& [offset, candidate] : moved.exact) {
    // A part of a candidate is kept too, as the rest may come with another copy.
    if (const Range part = candidate.range().within(source); part != candidate.range()) {
      scatter(
          {to.storage, StridedOffsets::at(part.begin) + shift, static_cast<int64_t>(part.size())},
          candidate);
    } else {
      add(to.storage, target.begin + (offset - source.begin), candidate);
    }
  }
  for (const auto& [place, candidates] : moved.scattered) {
    for (const auto& [serial, candidate] : candidates) {
      scatter({to.storage, place.first + shift, place.second}, candidate);
    }
  }
}

size_t AddressLocations::for_each(const StridedRange& strided, const Visit& visit) const {
  const auto found = storages_.find(strided.storage);
  size_t looked_at = 1;
  if (found == storages_.end() || strided.offsets.empty()) {
    return looked_at;
  }
  for_each_overlapping(
      found->second.exact, extent_of(strided.offsets, strided.size),
      [&](const AddressCandidate& candidate) {
        ++looked_at;
        if (strided.offsets.overlaps(strided.size, StridedOffsets::at(candidate.offset),
                                     candidate.width)) {
          visit(candidate, true);
        }
      });
  for (const auto& [place, candidates] : found->second.scattered) {
    ++looked_at;
    if (strided.offsets.overlaps(strided.size, place.first, place.second)) {
      looked_at += candidates.size();
      for (const auto& [serial, candidate] : candidates) {
        visit(candidate, false);
      }
    }
  }
  return looked_at;
}

size_t AddressLocations::visit_new(const StridedRange& strided,
                                   const std::function<void(const AddressCandidate&)>& visit) {
  const auto found = storages_.find(strided.storage);
  size_t passed_over = 0;
  if (found == storages_.end()) {
    return passed_over;
  }
  auto& [exact, new_offsets, scattered] = found->second;
  const Range extent = extent_of(strided.offsets, strided.size);
  for (auto next = new_offsets.lower_bound(extent.begin);
       next != new_offsets.end() && *next < extent.end;) {
    if (!strided.offsets.overlaps(strided.size, StridedOffsets::at(*next), 1)) {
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

void AddressLocations::prune(const AddressTable& table,
                             const std::function<void(const AddressCandidate&)>& dropped) {
  if (scattered_count_ < std::max(2 * size_after_prune_, kMinSizeToPrune)) {
    return;
  }
  scattered_count_ = 0;
  for (auto& [id, storage] : storages_) {
    for (auto& [place, candidates] : storage.scattered) {
      std::set<std::tuple<ObjectId, uint64_t, bool>> values;
      std::erase_if(candidates, [&](const auto& entry) {
        const AddressCandidate& candidate = entry.second;
        const bool is_dropped =
            candidate.kind != AddressKind::Unknown &&
            (!table.is_live(candidate.target) ||
             !values.emplace(candidate.target, candidate.value, candidate.is_displaced).second);
        if (is_dropped) {
          dropped(candidate);
        }
        return is_dropped;
      });
      scattered_count_ += candidates.size();
    }
    std::erase_if(storage.scattered, [](const auto& group) { return group.second.empty(); });
  }
  size_after_prune_ = scattered_count_;
}

}  // namespace vkreel::addresses
