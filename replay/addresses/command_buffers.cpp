#include "replay/addresses/command_buffers.h"

#include "replay/addresses/recorder.h"

namespace vkreel::addresses {
namespace {

using enum api::Command;
using codec::id_of;
namespace args = api::args;

}  // namespace

// Nothing has shown those constants to be data, so the work holds them.
void RecordedActions::end() {
  for (const auto& [target, sighting] : std::exchange(unread_constants, {})) {
    actions.push_back(
        {sighting.origin, [sighting](DeviceSimulator& work) { work.reach(sighting, {}, true); }});
  }
  has_ended = true;
  bound = {};
}

void RecordedActions::run(DeviceSimulator& work) const {
  for (const Action& action : actions) {
    work.enter(command_buffer, action.origin);
    action.run(work);
  }
}

void CommandBuffers::observe(const trace::Call& call, const codec::Decoded& decoded) {
  if (call.info().order != api::Order::Recorded) {
    note_object(call.info().canonical, decoded);
  } else if (const auto found = recordings_.find(decoded.handles.front().id);
             found != recordings_.end() && !found->second->has_ended) {
    const ActionRecorder recorder(*this, *found->second, call, decoded);
    if (!record_binding(recorder) && !record_transfer(recorder) &&
        !record_acceleration_structure(recorder)) {
      record_shader_work(recorder);
    }
  }
}

void CommandBuffers::note_object(api::Command canonical, const codec::Decoded& decoded) {
  const ObjectId first = decoded.handles.front().id;
  const ObjectId last = decoded.handles.back().id;
  const auto add_layout = [&](const auto* info) {
    if (info != nullptr) {
      layouts_[last] = std::make_shared<const IndirectCommandsLayout>(*info);
    }
  };
  switch (canonical) {
    case vkBeginCommandBuffer:
      recordings_[first] = std::make_shared<RecordedActions>(RecordedActions{first});
      break;
    case vkEndCommandBuffer:
      if (const auto found = recordings_.find(first); found != recordings_.end()) {
        found->second->end();
      }
      break;
    case vkCreateImage:
      for (const auto& info : api::items(api::as<args::vkCreateImage>(decoded.value).pCreateInfo,
                                         classifies_ ? 1 : 0)) {
        images_[last] = {info.format, info.arrayLayers};
      }
      break;
    case vkCreateIndirectCommandsLayoutEXT:
      add_layout(api::as<args::vkCreateIndirectCommandsLayoutEXT>(decoded.value).pCreateInfo);
      break;
    case vkCreateIndirectCommandsLayoutNV:
      add_layout(api::as<args::vkCreateIndirectCommandsLayoutNV>(decoded.value).pCreateInfo);
      break;
    default: break;
  }
}

std::shared_ptr<const RecordedActions> CommandBuffers::find(VkCommandBuffer commands) const {
  const auto found = recordings_.find(id_of(commands));
  return found != recordings_.end() && found->second->has_ended ? found->second : nullptr;
}

void CommandBuffers::forget(ObjectId object) {
  recordings_.erase(object);
  layouts_.erase(object);
  images_.erase(object);
}

}  // namespace vkreel::addresses
