// Tells the memory tracker of the calls that submit work, signal it, or learn that it is done.
#include "capture_layer/memory/memory_tracker.h"
#include "capture_layer/tracking.h"
#include "vk_common/submission.h"

namespace vkreel::layer {
namespace {

using enum api::Command;
using Type = api::HandleType;
namespace args = api::args;

// This walks every command buffer, so it is done before the tracker's lock is taken.
std::vector<WorkSegment> segments_of(const Call& call, const common::Submission& submission) {
  const auto add_timelines = [&](std::span<const common::SemaphoreOperation> operations,
                                 std::vector<SyncOperation>& into) {
    for (const auto& [semaphore, value, stages] : operations) {
      if (auto timeline = call.shared_details<Type::VkSemaphore>(semaphore)) {
        into.push_back({std::move(timeline), value});
      }
    }
  };
  std::vector<WorkSegment> segments;
  segments.reserve(submission.batches.size() + 1);
  for (const common::Batch& batch : submission.batches) {
    add_timelines(batch.waits, segments.emplace_back().waits);
    for (VkCommandBuffer handle : batch.command_buffers) {
      if (const CommandBuffer* buffer = call.details<Type::VkCommandBuffer>(handle)) {
        append_effects(segments, *buffer);
      }
    }
    add_timelines(batch.signals, segments.back().signals);
  }
  segments.emplace_back().fence = call.id_of<Type::VkFence>(submission.fence);
  return segments;
}

void track_host_signal(const Call& call, const SyncOperation& signal) {
  call.memory().before_host_signal(call.device(), signal);
}

void track_submit(const Call& call) {
  if (const auto submission = common::submission_of(call.command, call.raw)) {
    call.memory().before_submit(call.device(), submission->queue, segments_of(call, *submission));
  }
}

void track_submitted(const Call& call, VkQueue queue) {
  call.memory().after_submit(call.device(), queue, call.id_of<Type::VkQueue>(queue), call.status());
  call.memory().wait_for_ambiguous_work(call.device());
}

// For a wait or a query that has succeeded.
void track_completion(const Call& call) {
  MemoryTracker& tracker = call.memory();
  const gpu::Device& device = call.device();
  const auto timeline_reached = [&](VkSemaphore semaphore, uint64_t value) {
    if (SyncObject* timeline = call.details<Type::VkSemaphore>(semaphore)) {
      tracker.timeline_reached(*timeline, value);
    }
  };
  switch (call.info.canonical) {
    case vkGetEventStatus:
      if (const SyncObject* event =
              call.details<Type::VkEvent>(call.arguments<args::vkGetEventStatus>().event)) {
        tracker.event_set(*event);
      }
      break;
    case vkGetFenceStatus:
      tracker.fence_signalled(
          call.id_of<Type::VkFence>(call.arguments<args::vkGetFenceStatus>().fence));
      break;
    case vkWaitForFences: {
      const auto& wait = call.arguments<args::vkWaitForFences>();
      for (VkFence fence : api::items(wait.pFences, wait.fenceCount)) {
        if (wait.waitAll != VK_FALSE || wait.fenceCount == 1 ||
            device.call<vkGetFenceStatus>(fence) == VK_SUCCESS) {
          tracker.fence_signalled(call.id_of<Type::VkFence>(fence));
        }
      }
      break;
    }
    case vkWaitSemaphores: {
      const VkSemaphoreWaitInfo& wait = *call.arguments<args::vkWaitSemaphores>().pWaitInfo;
      const bool all = (wait.flags & VK_SEMAPHORE_WAIT_ANY_BIT) == 0 || wait.semaphoreCount == 1;
      for (uint32_t i = 0; all && i < wait.semaphoreCount; ++i) {
        timeline_reached(wait.pSemaphores[i], wait.pValues[i]);
      }
      break;
    }
    case vkGetSemaphoreCounterValue: {
      const auto& read = call.arguments<args::vkGetSemaphoreCounterValue>();
      timeline_reached(read.semaphore, *read.pValue);
      break;
    }
    case vkQueueWaitIdle:
      tracker.queue_idle(device, call.arguments<args::vkQueueWaitIdle>().queue);
      break;
    case vkDeviceWaitIdle: tracker.queue_idle(device, VK_NULL_HANDLE); break;
    default: break;
  }
}

bool may_reveal_completion(const api::CommandInfo& info) {
  return info.order == api::Order::Blocking || info.canonical == vkGetFenceStatus ||
         info.canonical == vkGetEventStatus || info.canonical == vkGetSemaphoreCounterValue;
}

}  // namespace

void track_submits_before(Call& call) {
  switch (call.info.canonical) {
    case vkSignalSemaphore: {
      const VkSemaphoreSignalInfo& info = *call.arguments<args::vkSignalSemaphore>().pSignalInfo;
      track_host_signal(call, {call.shared_details<Type::VkSemaphore>(info.semaphore), info.value});
      break;
    }
    case vkSetEvent:
      track_host_signal(
          call, {call.shared_details<Type::VkEvent>(call.arguments<args::vkSetEvent>().event), 1});
      break;
    case vkResetEvent:
      if (SyncObject* event =
              call.details<Type::VkEvent>(call.arguments<args::vkResetEvent>().event)) {
        call.memory().reset_event(*event);
      }
      break;
    // A host copy reads its source image's memory, as submitted work would.
    case vkCopyImageToImage:
    case vkCopyImageToMemory: track_host_signal(call, {}); break;
    default:
      if (call.info.command_class == api::CommandClass::Submit) {
        track_submit(call);
      }
  }
}

void track_submits(Call& call) {
  switch (call.info.canonical) {
    case vkQueueSubmit: track_submitted(call, call.arguments<args::vkQueueSubmit>().queue); break;
    case vkQueueSubmit2: track_submitted(call, call.arguments<args::vkQueueSubmit2>().queue); break;
    case vkSignalSemaphore:
    case vkSetEvent: call.memory().wait_for_ambiguous_work(call.device()); break;
    default:
      if (may_reveal_completion(call.info) && call.status() >= 0) {
        if (call.status() == (call.command == vkGetEventStatus ? VK_EVENT_SET : VK_SUCCESS)) {
          track_completion(call);
        }
        call.memory().poll(call.device());
      }
  }
}

}  // namespace vkreel::layer
