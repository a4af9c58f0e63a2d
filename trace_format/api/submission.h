// One view of the three kinds of queue submission.
#pragma once

#include <optional>
#include <vector>

#include "trace_format/api/access.h"

namespace vkreel::api {

struct SemaphoreOperation {
  VkSemaphore semaphore;
  uint64_t value;  // Meaningless for a binary semaphore.
};

struct Batch {
  std::vector<SemaphoreOperation> waits;
  std::vector<VkCommandBuffer> command_buffers;
  std::vector<SemaphoreOperation> signals;
};

struct Submission {
  VkQueue queue;
  VkFence fence;
  std::vector<Batch> batches;
};

// None if the command submits nothing.
std::optional<Submission> submission_of(Command command, const void* arguments);

}  // namespace vkreel::api
