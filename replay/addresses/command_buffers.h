// Keeps, for each command buffer, what its commands will do with addresses once it is submitted.
#pragma once

#include "replay/addresses/recorder.h"

namespace vkreel::addresses {

class CommandBuffers {
 public:
  CommandBuffers(const AddressScanner& scanner, DescriptorSets& sets,
                 const PipelineShaders& shaders, bool classifies)
      : context_{scanner, sets, shaders, classifies} {}

  // For every call but vkCmd*.
  void observe(api::Command command, const void* arguments);
  void record(api::Command command, void* arguments);
  void forget(ObjectId object);

  // Null unless the command buffer's recording has ended.
  std::shared_ptr<const RecordedActions> find(VkCommandBuffer commands) const {
    return find_or_empty(context_.recordings, codec::id_of(commands));
  }

 private:
  RecorderContext context_;
  std::unordered_map<ObjectId, ActionRecorder> recorders_;  // Of the open command buffers.

  // The next command is mostly for the same command buffer. Null if that is not open.
  ObjectId last_id_ = 0;
  ActionRecorder* last_recorder_ = nullptr;
};

}  // namespace vkreel::addresses
