#include "replay/addresses/command_buffers.h"

namespace vkreel::addresses {
namespace {

using enum api::Command;
using codec::id_of;
namespace args = api::args;

}  // namespace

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
  const auto add_layout = [this](const auto& info, ObjectId id) {
    context_.layouts[id] = std::make_shared<const IndirectCommandsLayout>(info);
  };
  switch (command) {
    case vkBeginCommandBuffer: {
      const ObjectId id = id_of(api::as<args::vkBeginCommandBuffer>(arguments).commandBuffer);
      forget(id);
      recorders_.try_emplace(id, context_, id);
      break;
    }
    case vkEndCommandBuffer: {
      const ObjectId id = id_of(api::as<args::vkEndCommandBuffer>(arguments).commandBuffer);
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
