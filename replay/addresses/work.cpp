#include "replay/addresses/work.h"

namespace vkreel::addresses {
namespace {

constexpr uint64_t kEffortPerCall = 256;
constexpr uint64_t kMostSavedEffort = uint64_t{1} << 23;
constexpr uint64_t kEffortPerSighting = 32;

constexpr size_t kReferenceOffset =
    offsetof(VkAccelerationStructureInstanceKHR, accelerationStructureReference);
constexpr size_t kMotionInstanceStride = 160;

}  // namespace

void Work::enter(ObjectId command_buffer, const Origin& command) {
  command_buffer_ = command_buffer;
  command_ = command;
}

Reach Work::finish() {
  reached_.clear();
  done_.clear();
  holdings.thin_out(scanner.book(), [this](const Sighting& dropped) {
    judge(dropped,
          dropped.is_weak && dropped.kind == Kind::Buffer ? Verdict::None : Verdict::Address);
  });
  return std::exchange(reach_, {});
}

void Work::forget(ObjectId object) {
  scenes_.erase(object);
  if (scanner.book().is_live(object)) {
    for (auto& [top, scene] : scenes_) {
      if (const auto bottom = scene.bottoms.extract(object)) {
        scene.ended = bottom.mapped();
      }
    }
  }
}

void Work::earn() {
  const uint64_t sightings =
      scanner.last_serial() - std::exchange(paid_serial_, scanner.last_serial());
  allowance_ = std::min(allowance_ + kEffortPerCall, std::max(allowance_, kMostSavedEffort)) +
               sightings * kEffortPerSighting;
}

bool Work::spend(size_t effort) {
  allowance_ -= std::min<uint64_t>(allowance_, effort);
  if (allowance_ == 0) {
    lose_track();
  }
  return allowance_ > 0;
}

void Work::lose_track() {
  if (verdicts_ != nullptr) {
    verdicts_->doubt_up_to(scanner.last_serial());
  }
  if (!reach_.lost) {
    reach_.lost = describe({}, {}, false);
  }
}

bool Work::is_news(const void* purpose, const Cells& cells) {
  if (std::exchange(done_at_, holdings.revision()) != holdings.revision()) {
    done_.clear();
  }
  return done_.emplace(purpose, cells).second;
}

void Work::judge(const Sighting& sighting, Verdict verdict) {
  if (verdicts_ != nullptr) {
    verdicts_->raise(sighting.serial, verdict);
  }
}

void Work::judge(const Cells& cells, Verdict verdict) {
  if (verdict == Verdict::Data && judges() && allowance_ > 0) {
    spend(holdings.take_new(cells, [&](const Sighting& each) { judge(each, verdict); }));
  } else if (verdict != Verdict::Data && judges()) {
    holdings.for_each(cells, [&](const Sighting& each, bool) { judge(each, verdict); });
  }
}

Held Work::describe(const Sighting& sighting, const Region& holder, bool is_exact) const {
  return {sighting.target,
          sighting.origin,
          holder.buffer,
          is_exact ? std::optional(sighting.offset - std::min(sighting.offset, holder.bounds.begin))
                   : std::nullopt,
          command_,
          command_buffer_};
}

void Work::use(const Sighting& sighting, const Region& holder, bool is_exact) {
  if (sighting.kind == Kind::Unknown) {
    lose_track();
    return;
  }
  judge(sighting, Verdict::Address);
  hold(sighting, holder, is_exact);
}

void Work::hold(const Sighting& sighting, const Region& holder, bool is_exact) {
  if (sighting.kind != Kind::Group && scanner.book().is_live(sighting.target) &&
      reached_.insert(sighting.target).second) {
    // A descriptor's region is only a part of its buffer.
    const Region whole = scanner.region_of(holder.buffer);
    reach_.held.push_back(describe(sighting, whole.buffer != 0 ? whole : holder, is_exact));
  }
}

template <typename Visit>
void Work::for_each_slot(const Region& region, const Pattern& slots, Kind kind, Visit visit) {
  const Cells cells = cells_of(region, slots, kAddressBytes);
  holdings.for_each(cells, [&](const Sighting& each, bool is_exact) {
    if (each.kind == Kind::Unknown) {
      lose_track();
    } else if (each.kind == kind &&
               (!is_exact || cells.offsets.overlaps(1, Pattern::at(each.offset), 1))) {
      visit(each, is_exact);
    }
  });
}

std::vector<Sighting> Work::use_slots(const Region& region, const Pattern& slots, Kind kind,
                                      ObjectId owner) {
  std::vector<std::pair<Sighting, bool>> found;
  std::set<uint64_t> owned;
  for_each_slot(region, slots, kind, [&](const Sighting& each, bool is_exact) {
    found.emplace_back(each, is_exact);
    if (each.target == owner) {
      owned.insert(each.offset);
    }
  });
  std::vector<Sighting> used;
  for (const auto& [each, is_exact] : found) {
    if (each.target == owner || !owned.contains(each.offset)) {
      use(used.emplace_back(each), region, is_exact);
    }
  }
  return used;
}

void Work::use_all(const Region& region) {
  for (std::vector<Region> open{region}; !open.empty() && spend(1);) {
    const Region next = open.back();
    open.pop_back();
    if (const Cells cells = cells_of(next); holdings.has(next.space) && is_news(this, cells)) {
      spend(holdings.for_each(cells, [&](const Sighting& each, bool is_exact) {
        if (!each.is_weak) {
          use(each, next, is_exact);
          open.push_back(scanner.region_of(each.target));
        }
      }));
    }
  }
}

void Work::copy(const Region& from, const Region& to, uint64_t size) {
  holdings.copy(from, to, size);
  if (!scanner.is_within_reach(to.space, to.base)) {
    judge(cells_of(to, size), Verdict::Data);
  }
}

void Work::update(const Region& to, uint64_t size, std::span<const Sighting> sightings) {
  holdings.clear(to.space, to.range(size));
  for (const Sighting& sighting : sightings) {
    holdings.add(to.space, to.base + sighting.offset, sighting);
  }
  if (!sightings.empty() && !scanner.is_within_reach(to.space, to.base)) {
    judge(cells_of(to, size), Verdict::Data);
  }
}

// An instance with motion has its reference in one of three places.
void Work::add_instances(Scene& scene, const Region& region, uint64_t count, bool have_motion) {
  const Pattern starts = Pattern::array(sizeof(VkAccelerationStructureInstanceKHR), count);
  const Pattern slots = have_motion
                            ? Pattern::array(kAddressBytes, count * (kMotionInstanceStride / 8))
                            : starts + Pattern::at(kReferenceOffset);
  if (!have_motion) {
    holdings.take_new(cells_of(region, starts, kReferenceOffset),
                      [this](const Sighting& each) { judge(each, Verdict::Data); });
  }
  for_each_slot(region, slots, Kind::Object, [&](const Sighting& each, bool is_exact) {
    judge(each, Verdict::Address);
    if (scanner.book().is_live(each.target)) {
      scene.bottoms.try_emplace(each.target, describe(each, region, is_exact));
    } else if (is_exact && !have_motion) {
      reach_.dangling.push_back(describe(each, region, true));
    }
  });
}

void Work::build(ObjectId top, const Instances& instances) {
  Scene scene;
  if (instances.are_pointers) {
    for (const Sighting& pointer : use_slots(
             instances.region, Pattern::array(kAddressBytes, instances.count), Kind::Buffer)) {
      if (pointer.is_displaced) {
        add_instances(scene, scanner.region_of(pointer.target), UINT32_MAX, true);
      } else {
        add_instances(scene, scanner.region_at(pointer), 1, instances.have_motion);
      }
    }
  } else if (instances.count > 0) {
    add_instances(scene, instances.region, instances.count, instances.have_motion);
  }
  set_scene(top, std::move(scene));
}

void Work::copy_structure(ObjectId from, ObjectId to) {
  if (const auto found = scenes_.find(from); found != scenes_.end()) {
    set_scene(to, found->second);
  }
}

void Work::set_scene(ObjectId top, Scene scene) {
  Reach::Scene& told = reach_.scenes.emplace_back(Reach::Scene{top, {}});
  for (const auto& [bottom, held] : scene.bottoms) {
    told.bottoms.push_back(bottom);
  }
  scenes_[top] = std::move(scene);
}

void Work::trace(ObjectId top) {
  const auto found = scenes_.find(top);
  if (found == scenes_.end()) {
    return;
  }
  if (const std::optional<Held>& ended = found->second.ended;
      ended && reached_.insert(ended->object).second) {
    Held& held = reach_.dangling.emplace_back(*ended);
    held.used = command_;
    held.command_buffer = command_buffer_;
  }
}

}  // namespace vkreel::addresses
