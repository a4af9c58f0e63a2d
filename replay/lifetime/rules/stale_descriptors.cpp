// Shaders that use a descriptor whose object was destroyed, and other uses of a set that need a
// destroyed object.
//
// The bindings that a draw's shaders use decide whether a stale descriptor is an error, and which
// draw a finding names. They do not decide what is pending: that is every descriptor of a bound
// set.
#include "replay/lifetime/model/descriptor_set.h"
#include "replay/lifetime/model/vuids.h"
#include "replay/lifetime/rules/rules.h"

namespace vkreel::lifetime {
namespace {

using api::HandleType;

// Reports the first stale descriptor that the shader can index. Returns whether there is one.
bool report_stale(Model& model, const Recording& recording, const Recording::LateBinding& used,
                  const DescriptorSet& set, const SetBinding& binding, const CallSite& at) {
  const bool is_known = used.elements != common::ShaderBindings::kUnknownLength;
  const uint32_t elements = is_known ? std::min(used.elements, binding.count) : binding.count;
  const auto stale = set.stale.lower_bound(DescriptorSet::key_of(binding.first));
  if (stale == set.stale.end() || stale->first >= DescriptorSet::key_of(binding.first + elements)) {
    return false;
  }
  const Recording::Reference& reference = recording.references[used.reference];
  Invalidation invalidation = *stale->second;
  invalidation.path.recorded = reference.site;
  invalidation.path.set_number = reference.set_number;
  invalidation.path.drawn = used.drawn;
  invalidation.path.command_buffer = recording.command_buffer;
  const bool is_certain = (is_known || binding.count == 1) && !is_bindless(binding);
  model.report(
      at.call == used.drawn.call ? FindingKind::UseAfterDestroy : FindingKind::SubmitAfterDestroy,
      valid_descriptor_vuid(used.drawn.command), invalidation, at,
      is_certain ? Severity::Error : Severity::Warning);
  return true;
}

void use_set(Model& model, const std::shared_ptr<Recording>& recording, Recording::BoundSet bound,
             const ShaderUse& shader, ShaderUse::Set used, const trace::Call& draw) {
  Recording::Reference& reference = recording->references[bound.reference];
  const uint64_t first_used = used.mask & ~reference.drawn_bindings;
  auto* set = model.graph.details_of<DescriptorSet>(uint64_t{bound.set});
  if (set != nullptr && reference.drawn_bindings == 0) {
    append_and_prune(set->readers,
                     {recording, bound.reference, reference.site, WarningReason::None},
                     &RecordingUse::is_retired);
  }
  if (first_used != 0) {
    reference.drawn_bindings |= first_used;
    reference.draws.push_back({first_used, site_of(draw)});
  }
  if (set == nullptr || recording->invalidation || (first_used == 0 && set->stale.empty())) {
    return;
  }
  for (auto next = shader.bindings.used.lower_bound({used.number, 0});
       next != shader.bindings.used.end() && next->first.set == used.number; ++next) {
    const SetBinding* binding = set->layout->find(next->first.binding);
    if (binding == nullptr || is_partially_bound(*binding)) {
      continue;
    }
    const Recording::LateBinding use{bound.reference, binding->number, next->second, site_of(draw)};
    if (!is_replaceable(*binding)) {
      model.outcome.is_unsafe |= report_stale(model, *recording, use, *set, *binding, use.drawn);
    } else if ((first_used & binding_bit(binding->number)) != 0) {
      recording->late_bindings.push_back(use);
    }
  }
}

}  // namespace

void use_bound_sets(Model& model, const std::shared_ptr<Recording>& recording,
                    const trace::Call& draw) {
  const auto point = static_cast<size_t>(draw.info().bind_point);
  if (point >= recording->bind_points.size() ||
      !std::exchange(recording->bind_points[point].changed, false)) {
    return;
  }
  const Recording::BindPoint& bound = recording->bind_points[point];
  for (const auto& [stage, id] : bound.shaders) {
    const auto* shader = model.graph.details_of<const ShaderUse>(uint64_t{id});
    if (shader == nullptr) {
      continue;
    }
    for (const ShaderUse::Set used : shader->sets) {
      if (used.number < bound.sets.size() && bound.sets[used.number].set != 0) {
        use_set(model, recording, bound.sets[used.number], *shader, used, draw);
      }
    }
  }
  // A finding names a draw even for a set that no shader uses.
  for (const Recording::BoundSet& set : bound.sets) {
    if (set.set != 0 && recording->references[set.reference].draws.empty()) {
      recording->references[set.reference].draws.push_back({0, site_of(draw)});
    }
  }
}

void check_draw(Model& model, const ObservedCall& seen) {
  use_bound_sets(model, seen.recording(), seen.call);
}

bool check_late_bindings(Model& model, const Recording& recording, const CallSite& submit) {
  bool found = false;
  for (const Recording::LateBinding& used : recording.late_bindings) {
    const auto* set = model.graph.details_of<DescriptorSet>(
        uint64_t{recording.references[used.reference].object});
    if (const SetBinding* binding =
            set != nullptr && !set->stale.empty() ? set->layout->find(used.binding) : nullptr) {
      found |= report_stale(model, recording, used, *set, *binding, submit);
    }
  }
  return found;
}

// A push also uses its layout's immutable samplers, which are not among its arguments.
void check_pushed_samplers(Model& model, const ObservedCall& seen) {
  const Object* object = nullptr;
  uint32_t number = 0;
  common::for_each_push(seen.call.command, seen.decoded.value, [&](const common::SetPush& push) {
    object = model.graph.find_handle(push.layout);
    number = push.set;
  });
  const auto* layout = object != nullptr ? object->get<const common::PipelineLayout>() : nullptr;
  if (layout == nullptr || layout->set(number) == nullptr) {
    return;
  }
  for (const SetBinding& binding : layout->set(number)->bindings) {
    for (VkSampler handle : binding.immutable_samplers) {
      if (Object* sampler = model.graph.find_handle(handle)) {
        model.graph.add_reference(seen.recording(), *sampler, seen.site);
      } else if (handle != VK_NULL_HANDLE) {
        // Only a warning: for a pushed set, the checker does not know which bindings are used.
        model.outcome.is_unsafe = true;
        model.report(FindingKind::UseAfterDestroy, "",
                     {model.graph.destroyed_object(codec::id_of(handle), HandleType::VkSampler),
                      {.chain = {{object->named, {}}}}},
                     seen.site, Severity::Warning);
      }
    }
  }
}

// A driver may read a set's layout whenever the set is updated.
void check_updated_set_layouts(Model& model, const ObservedCall& seen) {
  const Object* last = nullptr;
  for (const auto& [use, object] : seen.inputs) {
    const DescriptorSet* set = object != nullptr ? object->get<DescriptorSet>() : nullptr;
    if (set != nullptr && std::exchange(last, object) != object &&
        model.graph.find(set->layout_id) == nullptr &&
        use->field->name != std::string_view("srcSet")) {
      model.outcome.invalid_handles.push_back(object->id());
      model.report(FindingKind::UseAfterDestroy, valid_handle_vuid(*use->field),
                   {model.graph.destroyed_object(set->layout_id, HandleType::VkDescriptorSetLayout),
                    {.chain = {{object->named, {}}}}},
                   seen.site);
    }
  }
}

}  // namespace vkreel::lifetime
