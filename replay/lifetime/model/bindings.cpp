// The shaders and descriptor sets that an open recording has bound.
#include "replay/lifetime/model/tracking.h"

namespace vkreel::lifetime {
namespace {

[[gnu::always_inline]] inline Recording::BindPoint& change(Recording& recording,
                                                           api::BindPoint point) {
  if (recording.bind_points.empty()) [[unlikely]] {
    recording.bind_points.resize(common::kBindPointCount);
  }
  Recording::BindPoint& bound = recording.bind_points[static_cast<size_t>(point)];
  bound.changed = true;
  return bound;
}

[[gnu::always_inline]] inline void place_set(Recording& recording, api::BindPoint point,
                                             uint32_t number, Recording::BoundSet bound) {
  if (number < common::kMaxBoundSets) {
    std::vector<Recording::BoundSet>& sets = change(recording, point).sets;
    if (number >= sets.size()) [[unlikely]] {
      sets.resize(number + 1);
    }
    sets[number] = bound;
  }
}

}  // namespace

// Pushed descriptors are among the command's arguments, so the recording refers to them already.
// A template holds its bind point, which is not followed. Unbinding the set at every bind point can
// miss an error, but never invents one.
void apply_bind(Model& /*model*/, Recording& recording, const common::SetPush& push) {
  for (size_t i = 0; i < common::kBindPointCount; ++i) {
    if (const auto point = static_cast<api::BindPoint>(i);
        !push.point || common::bind_point_of(*push.point) == point) {
      place_set(recording, point, push.set, {});
    }
  }
}

void apply_bind(Model& /*model*/, Recording& recording, const common::ShaderBind& bind) {
  change(recording, bind.point).shaders.replace(bind.stage) =
      bind.is_shader_group ? 0 : codec::id_of(bind.object);
}

void apply_bind(Model& model, Recording& recording, const common::SetsBind& bind) {
  uint32_t number = bind.first_set;
  for (VkDescriptorSet handle : bind.sets) {
    Recording::BoundSet bound;
    // add_references has just run for this command, so a live set has a reference.
    if (const Object* set = model.graph.find_handle(handle);
        set != nullptr && set->referenced_in == recording.serial) {
      bound = {set->id(), set->reference};
      if (std::optional<uint32_t>& known = recording.references[bound.reference].set_number;
          !known) {
        known = number;
      }
    }
    place_set(recording, bind.point, number++, bound);
  }
}

void track_binds(Model& model, const ObservedCall& seen) {
  common::for_each_bind(seen.call.command, seen.decoded.value,
                        [&](const auto& bind) { apply_bind(model, *seen.recording(), bind); });
}

}  // namespace vkreel::lifetime
