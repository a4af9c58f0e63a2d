// vkQueueSubmit, vkQueueSubmit2 and vkQueueBindSparse, lowered to one form.
#pragma once

#include <optional>
#include <vector>

#include "trace_format/api/access.h"

namespace vkreel::common {

struct SemaphoreOperation {
  bool covers_all_work() const {
    return (stages &
            (VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT | VK_PIPELINE_STAGE_2_BOTTOM_OF_PIPE_BIT)) != 0;
  }

  VkSemaphore semaphore;
  uint64_t value;  // Meaningless for a binary semaphore.
  VkPipelineStageFlags2 stages = VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT;  // For a signal.
};

struct Batch {
  std::vector<SemaphoreOperation> waits;
  std::vector<VkCommandBuffer> command_buffers;
  std::vector<SemaphoreOperation> signals;
};

// A batch, counted from 1 on its queue. The user chooses what identifies a queue.
struct BatchId {
  uint64_t queue = 0;
  uint64_t number = 0;
};

struct Submission {
  VkQueue queue;
  VkFence fence;
  std::vector<Batch> batches;
};

// None if the command submits nothing.
std::optional<Submission> submission_of(api::Command command, const void* arguments);

// None for a binary semaphore.
std::optional<uint64_t> initial_timeline_value(const VkSemaphoreCreateInfo* info);

// The events that the command waits for with the host among the source stages. A wait for any
// other event is for an earlier command on the same queue.
std::vector<VkEvent> events_awaited_from_host(api::Command command, const void* arguments);

}  // namespace vkreel::common
