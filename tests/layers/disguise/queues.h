// The disguised GPU's queues. One thread per device runs their batches on the driver's one queue,
// each after a short delay and only once its waits are satisfied. So no submit blocks, and no queue
// blocks another.
#pragma once

#include <functional>

#include "vk_common/submission.h"

namespace vkreel::test::disguise {

using DriverWork = std::function<void(VkQueue drivers_queue)>;

void start_queues(VkPhysicalDevice gpu, VkDevice device, const VkDeviceCreateInfo& info);
void stop_queues(VkDevice device);

VkQueueFlags abilities_of(VkQueue queue);

// Returns at once. The work is done after the batch's waits, and before its signals.
void run_late(VkQueue queue, const common::Batch& batch, VkFence fence, DriverWork work);

void signal_late(VkDevice device, VkSemaphore semaphore, VkFence fence);
VkResult present_in_turn(VkQueue queue, const VkPresentInfoKHR& info);

}  // namespace vkreel::test::disguise
