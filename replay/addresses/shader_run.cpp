#include "replay/addresses/shader_run.h"

namespace vkreel::addresses {
namespace {

using Access = PointerUse::Access;
using Source = PointerUse::Source;

class StageRun {
 public:
  StageRun(Work& work, const Bindings& bound, const Stage& stage)
      : work_(work), bound_(bound), stage_(stage), use_(stage.module->use) {}

  void run() {
    for (const uint32_t index : use_.starts) {
      start(index);
    }
    while (!open_.empty() && work_.spend(1)) {
      const Step step = open_.back();
      open_.pop_back();
      take(step);
    }
    for (const auto& [store, sightings] : stored_) {
      for (const Cells& cells : targets_[store]) {
        for (auto next = sightings.begin(); next != sightings.end() && work_.spend(1); ++next) {
          work_.holdings.scatter(cells, next->second);
        }
      }
    }
  }

  void judge_the_rest() {
    const auto is_data = [this](const Sighting& each) { work_.judge(each, Verdict::Data); };
    for (const PointerUse::Root& root : use_.roots) {
      if (root.source == Source::PushConstants) {
        std::ranges::for_each(bound_.constants, is_data, &Sightings::value_type::second);
      } else if (root.source == Source::Specialization) {
        std::ranges::for_each(stage_.constants, [&](const auto& each) { is_data(each.second); });
      }
      for_each_region(root, nullptr, [this](const Region& region, const Pattern& /*starts*/) {
        work_.judge(cells_of(region), Verdict::Data);
      });
    }
  }

 private:
  struct Step {
    uint32_t access;
    Region region;
    Pattern added;
  };

  // A shader that copies must see all its sources and targets in one run. Any other need not look
  // at what an earlier draw did.
  bool is_news(const void* purpose, const Cells& cells) {
    return use_.copies ? done_.emplace(purpose, cells).second : work_.is_news(purpose, cells);
  }

  template <typename Visit>
  void for_each_region(const PointerUse::Root& root, const void* purpose, Visit visit) {
    if (root.source == Source::Record) {
      for (const auto& [region, records] : bound_.tables) {
        visit(region, records + Pattern::at(work_.scanner.handle_size()));
      }
    }
    if (root.source != Source::Descriptor || root.set >= bound_.sets.size() ||
        !bound_.sets[root.set].set) {
      return;
    }
    const auto& [set, dynamic_offsets] = bound_.sets[root.set];
    const auto found = set->layout->bindings.find(root.binding);
    if (found == set->layout->bindings.end()) {
      return;
    }
    const DescriptorSet::Binding& binding = found->second;
    if (binding.type == VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK) {
      visit(set->block(root.binding), {});
    }
    const bool is_dynamic = has_dynamic_offset(binding.type);
    if (binding.count > 1 && set->id != 0 && !is_dynamic &&
        !is_news(purpose, {set->id, Pattern::at(root.binding), 0})) {
      return;
    }
    for (auto next = set->buffers.lower_bound({root.binding, 0});
         next != set->buffers.end() && next->first.first == root.binding && work_.spend(1);
         ++next) {
      const size_t which = size_t{binding.first_dynamic_offset} + next->first.second;
      const auto& [buffer, offset, size] = next->second;
      Region region =
          work_.scanner.region_of(buffer, offset)
              .from(is_dynamic && which < dynamic_offsets.size() ? dynamic_offsets[which] : 0);
      region.bounds = region.range(size);
      visit(region, {});
    }
  }

  void start(uint32_t index) {
    const Access& access = use_.accesses[index];
    const auto load_if_there = [&](const Sighting& each) {
      if (access.offsets.overlaps(access.size, Pattern::at(each.offset), each.width)) {
        load(access, each, {}, true);
      }
    };
    switch (access.is_store ? Source::Descriptor : access.root.source) {
      case Source::PushConstants:
        std::ranges::for_each(bound_.constants, load_if_there, &Sightings::value_type::second);
        break;
      case Source::Code: std::ranges::for_each(stage_.module->literals, load_if_there); break;
      case Source::Specialization:
        for (auto [next, end] = stage_.constants.equal_range(access.root.binding); next != end;
             ++next) {
          load(access, next->second, {}, true);
        }
        break;
      case Source::Unknown: load(access, {}, {}, false); break;
      default:
        for_each_region(access.root, &access, [&](const Region& region, const Pattern& starts) {
          open_.push_back({index, region, starts});
        });
    }
  }

  void take(const Step& step) {
    const Access& access = use_.accesses[step.access];
    const Cells cells = cells_of(step.region, step.added + access.offsets, access.size);
    if (access.is_store) {
      targets_[step.access].insert(cells);
    } else if (work_.holdings.has(cells.space) && is_news(&access, cells)) {
      work_.spend(work_.holdings.for_each(cells, [&](const Sighting& each, bool is_exact) {
        load(access, each, step.region, is_exact);
      }));
    }
  }

  void load(const Access& access, const Sighting& sighting, const Region& holder, bool is_exact) {
    for (const auto& [store, is_displaced] : access.stored_by) {
      stored_[store].try_emplace(sighting.serial, sighting).first->second.is_displaced |=
          is_displaced || sighting.is_displaced;
    }
    if (access.makes_structure && sighting.kind != Kind::Buffer && sighting.kind != Kind::Group) {
      work_.use(sighting, holder, is_exact);
      work_.trace(sighting.target);
    }
    if (!access.makes_pointer || sighting.kind == Kind::Object || sighting.kind == Kind::Group) {
      return;
    }
    work_.use(sighting, holder, is_exact);
    const Region target = work_.scanner.region_at(sighting);
    work_.judge(cells_of(work_.scanner.region_of(target.buffer)), Verdict::Data);
    for (const auto& [next, added] : access.base_of) {
      open_.push_back({next, target, sighting.is_displaced ? Pattern::anywhere() : added});
    }
  }

  Work& work_;
  const Bindings& bound_;
  const Stage& stage_;
  const PointerUse& use_;
  std::vector<Step> open_;
  std::set<std::pair<const void*, Cells>> done_;
  std::map<uint32_t, std::map<uint64_t, Sighting>> stored_;  // By store, and serial.
  std::map<uint32_t, std::set<Cells>> targets_;
};

void trace_bound_structures(Work& work, const Bindings& bound) {
  for (const auto& [set, offsets] : bound.sets) {
    if (set && work.spend(set->structures.size())) {
      for (const auto& [element, descriptor] : set->structures) {
        work.trace(descriptor.object);
      }
    }
  }
}

}  // namespace

void run_shaders(Work& work, const Bindings& bound) {
  bool traces_rays = !bound.tables.empty();
  for (const auto& [region, records] : bound.tables) {
    work.use_slots(region, records, Kind::Group, bound.pipeline);
  }
  // One invocation may load what another has stored.
  for (uint64_t revision = UINT64_MAX;
       std::exchange(revision, work.holdings.revision()) != work.holdings.revision();) {
    for (const auto& [stages, program] : bound.programs) {
      for (auto next = program->begin(); next != program->end() && work.spend(1); ++next) {
        const PointerUse& use = (*next)->module->use;
        traces_rays |= use.traces_rays;
        if (use.is_opaque) {
          work.lose_track();
        } else if (work.spend(use.starts.size())) {
          StageRun run(work, bound, **next);
          run.run();
          if (work.judges()) {
            run.judge_the_rest();
          }
        }
      }
    }
  }
  if (traces_rays) {
    trace_bound_structures(work, bound);
  }
}

}  // namespace vkreel::addresses
