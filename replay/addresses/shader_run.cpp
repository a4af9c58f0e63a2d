#include "replay/addresses/shader_run.h"

namespace vkreel::addresses {
namespace {

using Access = PointerUse::Access;
using Source = PointerUse::Source;

// Carries out the accesses of one shader stage that matter, on the candidates that are in memory.
class StageRun {
 public:
  StageRun(DeviceSimulator& simulator, const BoundState& bound, const AnalysedStage& stage)
      : simulator_(simulator), bound_(bound), stage_(stage), use_(stage.module->use) {}

  void run() {
    for (const uint32_t index : use_.root_accesses) {
      start(index);
    }
    while (!pending_.empty() && simulator_.spend(1)) {
      const PendingAccess step = pending_.back();
      pending_.pop_back();
      perform(step);
    }
    for (const auto& [store, candidates] : stored_) {
      for (const StridedRange& strided : targets_[store]) {
        for (auto next = candidates.begin(); next != candidates.end() && simulator_.spend(1);
             ++next) {
          simulator_.locations.scatter(strided, next->second);
        }
      }
    }
  }

  // What the shader can read is data, unless run() or other work has used it as an address.
  void classify_rest_as_data() {
    const auto is_data = [this](const AddressCandidate& each) {
      simulator_.classify(each, CandidateUse::Data);
    };
    for (const PointerUse::Root& root : use_.roots) {
      if (root.source == Source::PushConstants) {
        std::ranges::for_each(bound_.constants, is_data, &CandidateMap::value_type::second);
      } else if (root.source == Source::Specialization) {
        std::ranges::for_each(stage_.constants, [&](const auto& each) { is_data(each.second); });
      }
      for_each_region(root, nullptr,
                      [this](const BufferRegion& region, const StridedOffsets& /*starts*/) {
                        simulator_.classify(strided_range(region), CandidateUse::Data);
                      });
    }
  }

 private:
  struct PendingAccess {
    uint32_t access;
    BufferRegion region;
    StridedOffsets added;
  };

  // A shader that copies must see all its sources and targets in one run. Any other shader can skip
  // the memory that an earlier draw of this batch has followed.
  bool is_first_visit(const void* purpose, const StridedRange& strided) {
    return use_.copies ? visited_.emplace(purpose, strided).second
                       : simulator_.is_first_visit(purpose, strided);
  }

  template <typename Visit>
  void for_each_region(const PointerUse::Root& root, const void* purpose, Visit visit) {
    if (root.source == Source::Record) {
      for (const auto& [region, records] : bound_.tables) {
        visit(region, records + StridedOffsets::at(simulator_.scanner.handle_size()));
      }
    }
    if (root.source != Source::Descriptor || root.set >= bound_.sets.size() ||
        !bound_.sets[root.set].set) {
      return;
    }
    const auto& [set, dynamic_offsets] = bound_.sets[root.set];
    const common::SetLayout::Binding* binding = set->layout->find(root.binding);
    if (binding == nullptr) {
      return;
    }
    if (binding->type == VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK) {
      visit(set->inline_bytes({binding->first, binding->end()}), {});
    }
    // Going through a large array of descriptors at every draw would use up the budget.
    const bool is_dynamic = common::has_dynamic_offset(binding->type);
    if (binding->count > 1 && set->id != 0 && !is_dynamic &&
        !is_first_visit(purpose, {set->id, StridedOffsets::at(root.binding), 0})) {
      return;
    }
    for (auto next = set->buffers.lower_bound(binding->first);
         next != set->buffers.end() && next->first < binding->end() && simulator_.spend(1);
         ++next) {
      const size_t which = size_t{binding->first_dynamic_offset} + binding->element_of(next->first);
      const auto& [buffer, offset, size] = next->second;
      BufferRegion region =
          simulator_.scanner.region_of(buffer, offset)
              .from(is_dynamic && which < dynamic_offsets.size() ? dynamic_offsets[which] : 0);
      region.bounds = region.range(size);
      visit(region, {});
    }
  }

  void start(uint32_t index) {
    const Access& access = use_.accesses[index];
    const auto load_if_there = [&](const AddressCandidate& each) {
      if (access.offsets.overlaps(access.size, StridedOffsets::at(each.offset), each.width)) {
        load(access, each, {}, true);
      }
    };
    switch (access.is_store ? Source::Descriptor : access.root.source) {
      case Source::PushConstants:
        std::ranges::for_each(bound_.constants, load_if_there, &CandidateMap::value_type::second);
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
        for_each_region(access.root, &access,
                        [&](const BufferRegion& region, const StridedOffsets& starts) {
                          pending_.push_back({index, region, starts});
                        });
    }
  }

  void perform(const PendingAccess& step) {
    const Access& access = use_.accesses[step.access];
    const StridedRange strided =
        strided_range(step.region, step.added + access.offsets, access.size);
    if (access.is_store) {
      targets_[step.access].insert(strided);
    } else if (simulator_.locations.has(strided.storage) && is_first_visit(&access, strided)) {
      simulator_.spend(
          simulator_.locations.for_each(strided, [&](const AddressCandidate& each, bool is_exact) {
            load(access, each, step.region, is_exact);
          }));
    }
  }

  void load(const Access& access, const AddressCandidate& candidate, const BufferRegion& holder,
            bool is_exact) {
    for (const auto& [store, is_displaced] : access.stored_by) {
      stored_[store].try_emplace(candidate.serial, candidate).first->second.is_displaced |=
          is_displaced || candidate.is_displaced;
    }
    if (access.makes_structure && candidate.kind != AddressKind::Buffer &&
        candidate.kind != AddressKind::ShaderGroup) {
      simulator_.use(candidate, holder, is_exact);
      simulator_.trace_rays_through(candidate.target);
    }
    if (!access.makes_pointer || candidate.kind == AddressKind::Object ||
        candidate.kind == AddressKind::ShaderGroup) {
      return;
    }
    simulator_.use(candidate, holder, is_exact);
    const BufferRegion target = simulator_.scanner.region_at(candidate);
    simulator_.classify(strided_range(simulator_.scanner.region_of(target.buffer)),
                        CandidateUse::Data);
    for (const auto& [next, added] : access.base_of) {
      pending_.push_back(
          {next, target, candidate.is_displaced ? StridedOffsets::anywhere() : added});
    }
  }

  DeviceSimulator& simulator_;
  const BoundState& bound_;
  const AnalysedStage& stage_;
  const PointerUse& use_;
  std::vector<PendingAccess> pending_;
  std::set<std::pair<const void*, StridedRange>> visited_;

  // For each store: the candidates that it stores, by serial, and where it stores them.
  std::map<uint32_t, std::map<uint64_t, AddressCandidate>> stored_;
  std::map<uint32_t, std::set<StridedRange>> targets_;
};

void trace_bound_structures(DeviceSimulator& simulator, const BoundState& bound) {
  for (const auto& [set, offsets] : bound.sets) {
    if (set && simulator.spend(set->structures.size())) {
      for (const auto& [index, structure] : set->structures) {
        simulator.trace_rays_through(structure);
      }
    }
  }
}

}  // namespace

void run_shaders(DeviceSimulator& simulator, const BoundState& bound) {
  bool traces_rays = !bound.tables.empty();
  for (const auto& [region, records] : bound.tables) {
    simulator.use_slots(region, records, AddressKind::ShaderGroup, bound.pipeline);
  }
  // One invocation may load what another has stored, so repeat until nothing more is stored.
  for (uint64_t revision = UINT64_MAX;
       std::exchange(revision, simulator.locations.revision()) != simulator.locations.revision();) {
    for (const auto& shader : bound.shaders) {
      for (auto next = shader->stages.begin(); next != shader->stages.end() && simulator.spend(1);
           ++next) {
        const PointerUse& use = (*next)->module->use;
        traces_rays |= use.traces_rays;
        if (use.is_unanalysed) {
          simulator.lose_track();
        } else if (simulator.spend(use.root_accesses.size())) {
          StageRun run(simulator, bound, **next);
          run.run();
          if (simulator.classifies()) {
            run.classify_rest_as_data();
          }
        }
      }
    }
  }
  if (traces_rays) {
    trace_bound_structures(simulator, bound);
  }
}

}  // namespace vkreel::addresses
