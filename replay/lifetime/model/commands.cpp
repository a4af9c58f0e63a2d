// Begins, fills, ends and resets recordings. A recording refers to every handle in its commands'
// arguments, so a new vkCmd* command needs no code here.
#include "replay/lifetime/model/tracking.h"

namespace vkreel::lifetime {
namespace {

using api::HandleType;

void retire_recording(Model& model, Object& command_buffer, const CallSite& site) {
  const std::shared_ptr<Recording> recording = command_buffer.share<Recording>();
  model.outcome.reset.push_back(command_buffer.id());
  if (!recording || recording->state == Recording::State::Retired) {
    return;
  }
  // If a primary that executes this recording is submitted later, its finding names this reset.
  recording->invalidation = Invalidation{std::make_shared<const DestroyedObject>(
      DestroyedObject{command_buffer.named, command_buffer.created, site})};
  recording->retire();
}

}  // namespace

void reset_command_buffer(Model& model, const ObservedCall& seen) {
  retire_recording(model, *seen.dispatcher, seen.site);
}

void reset_command_pool(Model& model, const ObservedCall& seen) {
  Object* pool = seen.input_of(HandleType::VkCommandPool);
  if (pool == nullptr) {
    return;
  }
  for (const RecordingUse& use : std::exchange(pool->referring_recordings, {})) {
    Object* command_buffer = model.graph.find(use.recording->command_buffer);
    if (command_buffer != nullptr && command_buffer->get<Recording>() == use.recording.get()) {
      retire_recording(model, *command_buffer, seen.site);
    }
  }
}

void begin_recording(Model& model, const ObservedCall& seen) {
  Object& command_buffer = *seen.dispatcher;
  const auto recording = std::make_shared<Recording>(
      Recording{.command_buffer = command_buffer.id(), .serial = ++model.serials});
  command_buffer.details = recording;
  model.graph.add_reference(recording, command_buffer, {});
  if (Object* pool = model.graph.find(command_buffer.parent, HandleType::VkCommandPool)) {
    model.graph.add_reference(recording, *pool, {});
  }
  add_references(model, seen);
}

void add_references(Model& model, const ObservedCall& seen) {
  const std::shared_ptr<Recording>& recording = seen.recording();
  model.outcome.is_unsafe |= recording->invalidation.has_value();
  for (const auto& [use, object] : seen.inputs_after_dispatcher()) {
    if (object != nullptr && is_referenced_by_recordings(use->type)) {
      model.graph.add_reference(recording, *object, seen.site);
    }
  }
}

void add_secondaries(Model& /*model*/, const ObservedCall& seen) {
  Recording& primary = *seen.recording();
  for (const auto& [use, object] : seen.inputs_after_dispatcher()) {
    const Recording* secondary = object != nullptr ? object->get<Recording>() : nullptr;
    if (secondary != nullptr && secondary->can_be_executed() &&
        secondary->state != Recording::State::Retired) {
      primary.depth = std::max(primary.depth, secondary->depth + 1);
      primary.secondaries.push_back({object->share<Recording>(), seen.site});
    }
  }
}

void end_recording(Model& /*model*/, const ObservedCall& seen) {
  seen.recording()->state = Recording::State::Ended;
  seen.recording()->bind_points = {};
}

}  // namespace vkreel::lifetime
