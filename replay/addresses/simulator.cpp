#include "replay/addresses/simulator.h"

namespace vkreel::addresses {
namespace {

constexpr uint64_t kEffortPerCall = 256;
constexpr uint64_t kMaxSavedEffort = uint64_t{1} << 23;
constexpr uint64_t kEffortPerCandidate = 32;

constexpr size_t kReferenceOffset =
    offsetof(VkAccelerationStructureInstanceKHR, accelerationStructureReference);
constexpr size_t kMotionInstanceStride = 160;

}  // namespace

ReachedAddresses DeviceSimulator::finish() {
  reached_.clear();
  visited_.clear();
  locations.prune(scanner.table(), [this](const AddressCandidate& dropped) {
    classify(dropped, dropped.is_unlikely && dropped.kind == AddressKind::Buffer
                          ? CandidateUse::Unseen
                          : CandidateUse::Address);
  });
  return std::exchange(result_, {});
}

void DeviceSimulator::forget(ObjectId object) {
  top_levels_.erase(object);
  if (scanner.table().is_live(object)) {
    for (auto& [top, top_level] : top_levels_) {
      if (const auto bottom = top_level.bottoms.extract(object)) {
        top_level.destroyed_bottom = bottom.mapped();
      }
    }
  }
}

void DeviceSimulator::refill_budget() {
  const uint64_t new_candidates =
      scanner.last_serial() - std::exchange(credited_serial_, scanner.last_serial());
  budget_ = std::min(budget_ + kEffortPerCall, std::max(budget_, kMaxSavedEffort)) +
            new_candidates * kEffortPerCandidate;
}

bool DeviceSimulator::spend(size_t effort) {
  budget_ -= std::min<uint64_t>(budget_, effort);
  if (budget_ == 0) {
    lose_track();
  }
  return budget_ > 0;
}

void DeviceSimulator::lose_track() {
  if (uses_ != nullptr) {
    uses_->distrust_data_up_to(scanner.last_serial());
  }
  if (!result_.untracked) {
    result_.untracked = describe({}, {}, false);
  }
}

bool DeviceSimulator::is_first_visit(const void* purpose, const StridedRange& strided) {
  if (std::exchange(visited_revision_, locations.revision()) != locations.revision()) {
    visited_.clear();
  }
  return visited_.emplace(purpose, strided).second;
}

void DeviceSimulator::classify(const AddressCandidate& candidate, CandidateUse new_use) {
  if (uses_ != nullptr) {
    uses_->raise(candidate.serial, new_use);
  }
}

void DeviceSimulator::classify(const StridedRange& strided, CandidateUse new_use) {
  if (new_use == CandidateUse::Data && classifies() && budget_ > 0) {
    spend(locations.visit_new(strided,
                              [&](const AddressCandidate& each) { classify(each, new_use); }));
  } else if (new_use != CandidateUse::Data && classifies()) {
    locations.for_each(strided,
                       [&](const AddressCandidate& each, bool) { classify(each, new_use); });
  }
}

ReachedAddress DeviceSimulator::describe(const AddressCandidate& candidate,
                                         const BufferRegion& holder, bool is_exact) const {
  return {candidate.target,
          candidate.origin,
          holder.buffer,
          is_exact
              ? std::optional(candidate.offset - std::min(candidate.offset, holder.bounds.begin))
              : std::nullopt,
          command_,
          command_buffer_};
}

void DeviceSimulator::use(const AddressCandidate& candidate, const BufferRegion& holder,
                          bool is_exact) {
  if (candidate.kind == AddressKind::Unknown) {
    lose_track();
    return;
  }
  classify(candidate, CandidateUse::Address);
  reach(candidate, holder, is_exact);
}

void DeviceSimulator::reach(const AddressCandidate& candidate, const BufferRegion& holder,
                            bool is_exact) {
  if (candidate.kind != AddressKind::ShaderGroup && scanner.table().is_live(candidate.target) &&
      reached_.insert(candidate.target).second) {
    // A finding gives the offset in the whole buffer, not in a descriptor's part of it.
    const BufferRegion whole = scanner.region_of(holder.buffer);
    result_.live.push_back(describe(candidate, whole.buffer != 0 ? whole : holder, is_exact));
  }
}

template <typename Visit>
void DeviceSimulator::for_each_slot(const BufferRegion& region, const StridedOffsets& slots,
                                    AddressKind kind, Visit visit) {
  const StridedRange strided = strided_range(region, slots, kAddressBytes);
  locations.for_each(strided, [&](const AddressCandidate& each, bool is_exact) {
    if (each.kind == AddressKind::Unknown) {
      lose_track();
    } else if (each.kind == kind &&
               (!is_exact || strided.offsets.overlaps(1, StridedOffsets::at(each.offset), 1))) {
      visit(each, is_exact);
    }
  });
}

std::vector<AddressCandidate> DeviceSimulator::use_slots(const BufferRegion& region,
                                                         const StridedOffsets& slots,
                                                         AddressKind kind, ObjectId owner) {
  std::vector<std::pair<AddressCandidate, bool>> found;
  std::set<uint64_t> owned;
  for_each_slot(region, slots, kind, [&](const AddressCandidate& each, bool is_exact) {
    found.emplace_back(each, is_exact);
    if (each.target == owner) {
      owned.insert(each.offset);
    }
  });
  std::vector<AddressCandidate> used;
  for (const auto& [each, is_exact] : found) {
    if (each.target == owner || !owned.contains(each.offset)) {
      use(used.emplace_back(each), region, is_exact);
    }
  }
  return used;
}

void DeviceSimulator::use_all(const BufferRegion& region) {
  for (std::vector<BufferRegion> open{region}; !open.empty() && spend(1);) {
    const BufferRegion next = open.back();
    open.pop_back();
    if (const StridedRange strided = strided_range(next);
        locations.has(next.storage) && is_first_visit(this, strided)) {
      spend(locations.for_each(strided, [&](const AddressCandidate& each, bool is_exact) {
        if (!each.is_unlikely) {
          use(each, next, is_exact);
          open.push_back(scanner.region_of(each.target));
        }
      }));
    }
  }
}

void DeviceSimulator::copy(const BufferRegion& from, const BufferRegion& to, uint64_t size) {
  locations.copy(from, to, size);
  if (!scanner.is_device_readable(to.storage, to.base)) {
    classify(strided_range(to, size), CandidateUse::Data);
  }
}

void DeviceSimulator::update(const BufferRegion& to, uint64_t size,
                             std::span<const AddressCandidate> candidates) {
  locations.clear(to.storage, to.range(size));
  for (const AddressCandidate& candidate : candidates) {
    locations.add(to.storage, to.base + candidate.offset, candidate);
  }
  if (!candidates.empty() && !scanner.is_device_readable(to.storage, to.base)) {
    classify(strided_range(to, size), CandidateUse::Data);
  }
}

void DeviceSimulator::overwrite(const BufferRegion& to, const api::TexelRows& rows) {
  if (rows.span_bytes() == rows.bytes * rows.count * rows.slices) {
    locations.clear(to.storage, to.range(rows.span_bytes()));
    return;
  }
  // Slices with padding between them have no common stride, so then only the first is cleared.
  const bool has_one_stride = rows.slice_pitch == rows.count * rows.row_pitch;
  const StridedOffsets starts =
      StridedOffsets::array(rows.row_pitch, rows.count * (has_one_stride ? rows.slices : 1));
  std::vector<Range> overwritten;
  locations.for_each(strided_range(to, starts, StridedOffsets::at(rows.bytes).first),
                     [&](const AddressCandidate& each, bool is_exact) {
                       overwritten.push_back(is_exact ? each.range() : Range{});
                     });
  for (const Range range : overwritten) {
    locations.clear(to.storage, range);
  }
}

// An instance with motion has its reference in one of three places, so every aligned word counts.
void DeviceSimulator::add_instances(TopLevel& top_level, const BufferRegion& region, uint64_t count,
                                    bool have_motion) {
  const StridedOffsets starts =
      StridedOffsets::array(sizeof(VkAccelerationStructureInstanceKHR), count);
  const StridedOffsets slots =
      have_motion ? StridedOffsets::array(kAddressBytes, count * (kMotionInstanceStride / 8))
                  : starts + StridedOffsets::at(kReferenceOffset);
  if (!have_motion) {
    locations.visit_new(
        strided_range(region, starts, kReferenceOffset),
        [this](const AddressCandidate& each) { classify(each, CandidateUse::Data); });
  }
  for_each_slot(region, slots, AddressKind::Object,
                [&](const AddressCandidate& each, bool is_exact) {
                  classify(each, CandidateUse::Address);
                  if (scanner.table().is_live(each.target)) {
                    top_level.bottoms.try_emplace(each.target, describe(each, region, is_exact));
                  } else if (is_exact && !have_motion) {
                    result_.dangling.push_back(describe(each, region, true));
                  }
                });
}

void DeviceSimulator::build(ObjectId top, const Instances& instances) {
  TopLevel top_level;
  if (instances.are_pointers) {
    for (const AddressCandidate& pointer :
         use_slots(instances.region, StridedOffsets::array(kAddressBytes, instances.count),
                   AddressKind::Buffer)) {
      if (pointer.is_displaced) {
        add_instances(top_level, scanner.region_of(pointer.target), UINT32_MAX, true);
      } else {
        add_instances(top_level, scanner.region_at(pointer), 1, instances.have_motion);
      }
    }
  } else if (instances.count > 0) {
    add_instances(top_level, instances.region, instances.count, instances.have_motion);
  }
  set_top_level(top, std::move(top_level));
}

void DeviceSimulator::copy_structure(ObjectId from, ObjectId to) {
  if (const auto found = top_levels_.find(from); found != top_levels_.end()) {
    set_top_level(to, found->second);
  }
}

void DeviceSimulator::set_top_level(ObjectId top, TopLevel top_level) {
  ReachedAddresses::TopLevelBuild& built =
      result_.builds.emplace_back(ReachedAddresses::TopLevelBuild{top, {}});
  for (const auto& [bottom, instance] : top_level.bottoms) {
    built.bottoms.push_back(bottom);
  }
  top_levels_[top] = std::move(top_level);
}

void DeviceSimulator::trace_rays_through(ObjectId top) {
  const auto found = top_levels_.find(top);
  if (found == top_levels_.end()) {
    return;
  }
  if (const std::optional<ReachedAddress>& destroyed = found->second.destroyed_bottom;
      destroyed && reached_.insert(destroyed->object).second) {
    ReachedAddress& dangling = result_.dangling.emplace_back(*destroyed);
    dangling.used = command_;
    dangling.command_buffer = command_buffer_;
  }
}

}  // namespace vkreel::addresses
