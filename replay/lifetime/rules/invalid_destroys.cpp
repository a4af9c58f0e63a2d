// Destroys and frees that Vulkan does not allow, whatever work is pending.
#include "replay/lifetime/model/vuids.h"
#include "replay/lifetime/rules/rules.h"

namespace vkreel::lifetime {
namespace {

using api::HandleType;

// A swapchain's image, and a set of a pool that cannot free sets, go only with their parent.
bool is_destroyed_only_with_parent(Model& model, const Object& object) {
  const Object* pool = model.graph.find(object.parent, HandleType::VkDescriptorPool);
  return !object.was_created() ||
         (pool != nullptr &&
          (pool->flags & VK_DESCRIPTOR_POOL_CREATE_FREE_DESCRIPTOR_SET_BIT) == 0);
}

}  // namespace

void check_destroy_feature(Model& model, const ObservedCall& seen) {
  const DeviceState* device = seen.dispatcher->get<DeviceState>();
  if (device == nullptr || !device->forbidden.contains(seen.command())) {
    return;
  }
  const Vuids::Feature feature = vuids_of(seen.call.command).feature;
  const auto type = static_cast<HandleType>(api::destroyed_by(seen.call.command)->type);
  const Object* object = seen.input_of(type);
  model.report({.kind = FindingKind::InvalidDestroy,
                .vuid = feature.vuid,
                .object = object != nullptr ? object->named : NamedObject{0, type, {}},
                .created = object != nullptr ? object->created : CallSite{},
                .at = seen.site,
                .detail = feature.name,
                .owner = seen.dispatcher->id()});
}

// Fills Model::to_destroy, and reports the objects that the call names but cannot destroy.
void select_objects_to_destroy(Model& model, const ObservedCall& seen) {
  const api::Field* field = api::destroyed_by(seen.call.command);
  std::vector<ObjectId> invalid = model.outcome.invalid_handles;
  std::ranges::sort(invalid);
  const bool has_invalid_parent =
      seen.dispatcher == nullptr || model.outcome.is_unsafe ||
      std::ranges::any_of(seen.inputs, [&](const InputHandle& input) {
        return input.use->field != field && std::ranges::binary_search(invalid, input.use->id);
      });
  for (const auto& [use, object] : seen.inputs) {
    if (use->field != field || object == nullptr) {
      continue;
    }
    if (has_invalid_parent || std::ranges::binary_search(invalid, object->id())) {
      // What such a call does is undefined, so neither a second destroy nor a leak is reported.
      object->may_be_destroyed = true;
    } else if (is_destroyed_only_with_parent(model, *object)) {
      Finding finding = finding_about(FindingKind::InvalidDestroy, *object, seen.site,
                                      vuids_of(seen.call.command).own);
      finding.owner = object->parent;
      model.report(std::move(finding));
      model.outcome.invalid_handles.push_back(object->id());
    } else if (std::exchange(object->is_being_destroyed, true)) {
      // The object is in the array twice.
      Finding finding = finding_about(FindingKind::DoubleDestroy, *object, seen.site,
                                      valid_handle_vuid(*field).c_str());
      finding.destroyed = seen.site;
      model.report(std::move(finding));
      model.outcome.invalid_handles.push_back(object->id());
    } else {
      model.to_destroy.push_back(object);
    }
  }
}

// Only older specifications forbid destroying a pipeline layout while a recording names it.
void check_layout_being_recorded(Model& model, const ObservedCall& seen) {
  for (Object* layout : model.to_destroy) {
    // With this list empty, destroying the layout invalidates no recording.
    for (const RecordingUse& use : std::exchange(layout->referring_recordings, {})) {
      if (use.recording->state == Recording::State::Open) {
        Finding finding =
            finding_about(FindingKind::DestroyWhileRecording, *layout, seen.site, nullptr);
        finding.severity = Severity::Warning;
        finding.path = {.recorded = use.site, .command_buffer = use.recording->command_buffer};
        model.outcome.is_named_by_open_recording = true;
        model.report(std::move(finding));
        break;
      }
    }
  }
}

}  // namespace vkreel::lifetime
