// A recording refers to every handle in its commands' arguments, so a new command needs no code.
#include "replay/lifetime/model/vuids.h"
#include "replay/lifetime/rules/rules.h"

namespace vkreel::lifetime {
namespace {

using api::HandleType;

// Recordings own their secondaries, so unlimited nesting would overflow the stack.
constexpr size_t kDeepestNesting = 64;

void add_secondary(Model& model, const ObservedCall& seen, Recording& primary,
                   const Object& buffer) {
  const std::shared_ptr<Recording>& secondary = buffer.share<Recording>();
  if (!secondary || secondary->state == Recording::State::Open ||
      secondary->depth >= kDeepestNesting) {
    return;
  }
  if (secondary->invalidation) {
    model.outcome.is_unsafe = true;
    model.report(FindingKind::SubmitAfterDestroy, valid_commands_vuid(seen.call.command),
                 *secondary->invalidation, seen.site);
  }
  if (secondary->state == Recording::State::Retired) {
    return;
  }
  primary.depth = std::max(primary.depth, secondary->depth + 1);
  primary.secondaries.push_back({secondary, seen.site});
}

void refer_to_inputs(Model& model, const ObservedCall& seen) {
  if (seen.inputs.size() < 2) {
    return;
  }
  const std::shared_ptr<Recording>& recording = seen.dispatcher->share<Recording>();
  for (const InputHandle& input : seen.inputs.subspan(1)) {
    const HandleType type = input.use->type;
    if (input.object == nullptr || (is_consumed(type) && type != HandleType::VkPipelineLayout)) {
      continue;
    }
    model.graph.add_reference(recording, *input.object, seen.site);
    if (type == HandleType::VkCommandBuffer) {
      add_secondary(model, seen, *recording, *input.object);
    } else if (type == HandleType::VkQueryPool) {
      record_query(model, seen, input);
    }
  }
}

}  // namespace

void begin_recording(Model& model, const ObservedCall& seen) {
  if (!seen.succeeded()) {
    return;
  }
  Object& buffer = *seen.dispatcher;
  const auto recording = std::make_shared<Recording>(
      Recording{.command_buffer = buffer.id(), .serial = ++model.serials});
  buffer.details = recording;
  model.graph.add_reference(recording, buffer, {});
  if (Object* pool = model.graph.find(buffer.parent, HandleType::VkCommandPool)) {
    model.graph.add_reference(recording, *pool, {});
  }
  refer_to_inputs(model, seen);
}

void record(Model& model, const ObservedCall& seen) {
  const Recording* recording = seen.dispatcher->get<Recording>();
  if (recording == nullptr || recording->state != Recording::State::Open) {
    return;
  }
  model.outcome.is_unsafe |= recording->invalidation.has_value();
  refer_to_inputs(model, seen);
  refer_to_addresses(model, seen);
  track_bindings(model, seen);
}

void end_recording(Model& model, const ObservedCall& seen) {
  Recording* recording = seen.dispatcher->get<Recording>();
  if (recording == nullptr || recording->state != Recording::State::Open) {
    return;
  }
  recording->state = Recording::State::Ended;
  recording->bind_points = {};
  if (recording->invalidation) {
    model.outcome.is_unsafe = true;
    model.report(FindingKind::UseAfterDestroy, valid_commands_vuid(seen.call.command),
                 *recording->invalidation, seen.site);
  }
}

void retire_recording(Model& model, Object& command_buffer, const CallSite& site) {
  const std::shared_ptr<Recording> recording = command_buffer.share<Recording>();
  model.outcome.reset.push_back(command_buffer.id());
  if (!recording || recording->state == Recording::State::Retired) {
    return;
  }
  // Whatever still executes it will ask why.
  recording->invalidation = Invalidation{std::make_shared<const DestroyedObject>(
      DestroyedObject{command_buffer.named, command_buffer.created, site})};
  recording->retire();
}

}  // namespace vkreel::lifetime
