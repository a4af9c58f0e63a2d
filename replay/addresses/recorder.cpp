#include "replay/addresses/recorder.h"

namespace vkreel::addresses {

void ActionRecorder::record(api::Command command, void* arguments) {
  command = api::describe(command).canonical;
  if (!record_binding(command, arguments) && !record_shader_work(command, arguments) &&
      !record_transfer(command, arguments)) {
    record_acceleration_structure(command, arguments);
  }
}

// No shader has shown the unread constants to be data, so they count as reached.
RecordedActions ActionRecorder::finish() && {
  for (const auto& entry : unread_constants_) {
    const AddressCandidate& candidate = entry.second;
    recording_.actions.emplace_back(candidate.origin, [candidate](DeviceSimulator& simulator) {
      simulator.reach(candidate, {}, true);
    });
  }
  return std::move(recording_);
}

void ActionRecorder::read_as_data(VkBuffer buffer) {
  if (context_.classifies) {
    classify(region(buffer, 0), UINT64_MAX, CandidateUse::Data);
  }
}

void ActionRecorder::classify(const BufferRegion& from, uint64_t size, CandidateUse use) {
  if (context_.classifies) {
    add([=](DeviceSimulator& simulator) { simulator.classify(strided_range(from, size), use); });
  }
}

void CommandBuffers::record(api::Command command, void* arguments) {
  if (const ObjectId id = dispatcher_of(arguments); id != last_id_ || last_recorder_ == nullptr) {
    const auto found = recorders_.find(id);
    last_id_ = id;
    last_recorder_ = found != recorders_.end() ? &found->second : nullptr;
  }
  if (last_recorder_ != nullptr) {
    last_recorder_->record(command, arguments);
  }
}

void CommandBuffers::observe(api::Command command, const void* arguments) {
  using enum api::Command;
  namespace args = api::args;
  const auto add_layout = [this](const auto& info, ObjectId id) {
    context_.layouts[id] = std::make_shared<const IndirectCommandsLayout>(info);
  };
  switch (command) {
    case vkBeginCommandBuffer: {
      const ObjectId id = dispatcher_of(arguments);
      forget(id);
      recorders_.try_emplace(id, context_, id);
      break;
    }
    case vkEndCommandBuffer: {
      const ObjectId id = dispatcher_of(arguments);
      if (const auto ended = recorders_.extract(id)) {
        last_recorder_ = nullptr;
        context_.recordings[id] =
            std::make_shared<const RecordedActions>(std::move(ended.mapped()).finish());
      }
      break;
    }
    case vkCreateImage:
      if_created<args::vkCreateImage>(arguments, [this](const auto& info, ObjectId id) {
        if (api::find_format(info.format) != nullptr) {
          context_.images[id] = {info.format, info.arrayLayers};
        }
      });
      break;
    case vkCreateIndirectCommandsLayoutEXT:
      if_created<args::vkCreateIndirectCommandsLayoutEXT>(arguments, add_layout);
      break;
    case vkCreateIndirectCommandsLayoutNV:
      if_created<args::vkCreateIndirectCommandsLayoutNV>(arguments, add_layout);
      break;
    default: break;
  }
}

void CommandBuffers::forget(ObjectId object) {
  last_recorder_ = nullptr;
  recorders_.erase(object);
  context_.recordings.erase(object);
  context_.layouts.erase(object);
  context_.images.erase(object);
}

}  // namespace vkreel::addresses
