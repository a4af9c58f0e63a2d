// The debug labels of each submitted batch: those open on its queue, then its command buffers'.
#pragma once

#include <unordered_map>

#include "trace_format/container/reader.h"

namespace vkreel::history {

class DebugLabels {
 public:
  void observe(const trace::Call& call, const codec::Decoded& arguments);
  void forget(ObjectId command_buffer) { by_command_buffer_.erase(command_buffer); }

  // One text for each batch of a call to a queue, like "frame / shadows, lighting". If there are
  // fewer texts than batches, the last applies to the rest. A label that was inserted into the
  // queue is returned only once.
  std::vector<std::string> take(ObjectId queue, const trace::Call& call,
                                const codec::Decoded& arguments);

 private:
  using Names = std::vector<std::string>;

  const Names& recorded_in(VkCommandBuffer commands) const;
  void execute(const api::args::vkCmdExecuteCommands& call);
  void record(VkCommandBuffer commands, const char* name);

  std::unordered_map<ObjectId, Names> by_command_buffer_;
  std::unordered_map<ObjectId, Names> open_by_queue_;
  std::unordered_map<ObjectId, std::string> inserted_by_queue_;
};

}  // namespace vkreel::history
