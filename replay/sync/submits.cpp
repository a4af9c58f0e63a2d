#include "replay/sync/submits.h"

#include "replay/engine/in_use_resets.h"

namespace vkreel::replay {
namespace {

using enum api::Command;
using api::HandleType;

namespace args = api::args;

struct KeptOperations {
  std::vector<bool> waits;
  std::vector<bool> buffers;
  std::vector<bool> signals;
};

// An array of another length is one that Vulkan ignores.
template <typename T>
void keep_only(const std::vector<bool>& kept, const T* data, const uint32_t& count) {
  if (data == nullptr || count != kept.size()) {
    return;
  }
  uint32_t next = 0;
  for (size_t i = 0; i < kept.size(); ++i) {
    if (kept[i]) {
      edit(data + next++) = data[i];
    }
  }
  edit(&count) = next;
}

template <typename Info>
void trim_semaphores(const Info& info, const KeptOperations& kept) {
  if (const auto* values = api::find_in_chain<VkTimelineSemaphoreSubmitInfo>(info.pNext)) {
    keep_only(kept.waits, values->pWaitSemaphoreValues, values->waitSemaphoreValueCount);
    keep_only(kept.signals, values->pSignalSemaphoreValues, values->signalSemaphoreValueCount);
  }
  keep_only(kept.waits, info.pWaitSemaphores, info.waitSemaphoreCount);
  keep_only(kept.signals, info.pSignalSemaphores, info.signalSemaphoreCount);
}

void trim(const VkSubmitInfo& info, const KeptOperations& kept) {
  if (const auto* group = api::find_in_chain<VkDeviceGroupSubmitInfo>(info.pNext)) {
    keep_only(kept.waits, group->pWaitSemaphoreDeviceIndices, group->waitSemaphoreCount);
    keep_only(kept.buffers, group->pCommandBufferDeviceMasks, group->commandBufferCount);
    keep_only(kept.signals, group->pSignalSemaphoreDeviceIndices, group->signalSemaphoreCount);
  }
  uint32_t stages = info.waitSemaphoreCount;
  keep_only(kept.waits, info.pWaitDstStageMask, stages);
  keep_only(kept.buffers, info.pCommandBuffers, info.commandBufferCount);
  trim_semaphores(info, kept);
}

void trim(const VkSubmitInfo2& info, const KeptOperations& kept) {
  keep_only(kept.waits, info.pWaitSemaphoreInfos, info.waitSemaphoreInfoCount);
  keep_only(kept.buffers, info.pCommandBufferInfos, info.commandBufferInfoCount);
  keep_only(kept.signals, info.pSignalSemaphoreInfos, info.signalSemaphoreInfoCount);
}

template <typename Bind, typename Handle>
void keep_existing(const Bind* binds, const uint32_t& count, Handle Bind::* resource) {
  std::vector<bool> kept;
  for (const Bind& bind : api::items(binds, count)) {
    kept.push_back(bind.*resource != VK_NULL_HANDLE);
  }
  keep_only(kept, binds, count);
}

// Memory that has been dropped is null, which unbinds.
void trim(const VkBindSparseInfo& info, const KeptOperations& kept) {
  keep_existing(info.pBufferBinds, info.bufferBindCount, &VkSparseBufferMemoryBindInfo::buffer);
  keep_existing(info.pImageOpaqueBinds, info.imageOpaqueBindCount,
                &VkSparseImageOpaqueMemoryBindInfo::image);
  keep_existing(info.pImageBinds, info.imageBindCount, &VkSparseImageMemoryBindInfo::image);
  trim_semaphores(info, kept);
}

KeptOperations admit(const ReplayCall& step, const common::Batch& batch, lifetime::BatchId point) {
  auto [waits, signals] = step.device->scheduler.admit(batch, point);
  KeptOperations kept{std::move(waits), {}, std::move(signals)};
  for (size_t i = 0; i < kept.waits.size(); ++i) {
    if (!kept.waits[i] && batch.waits[i].semaphore != VK_NULL_HANDLE) {
      step.state.note_substitution("wait left out of a submit, as nothing signals its semaphore");
    }
  }
  for (VkCommandBuffer buffer : batch.command_buffers) {
    kept.buffers.push_back(buffer != VK_NULL_HANDLE);
  }
  for (size_t i = 0; i < kept.signals.size(); ++i) {
    if (!kept.signals[i] && batch.signals[i].semaphore != VK_NULL_HANDLE) {
      step.state.note_substitution("signal left out of a submit, as nothing here waits for it");
    }
  }
  return kept;
}

// A fence that the program did not reset would say at once that the work is done.
void arm(const ReplayCall& step, const VkFence& fence) {
  ReplayObject* object = step.find_at(static_cast<const void*>(&fence));
  if (object != nullptr && object->is_imported) {
    object->signalled = false;
  }
  if (object == nullptr || fence == VK_NULL_HANDLE || !std::exchange(object->is_armed, true) ||
      step.state.options.faithful) {
    return;
  }
  step.state.note_substitution("fence reset before a submit, as the program had not");
  if (step.device->call<vkGetFenceStatus>(fence) == VK_SUCCESS) {
    step.device->in_flight.drop(fence);
    gpu::require(step.device->call<vkResetFences>(1U, &fence), "vkResetFences");
  } else {
    replace_fence(step, fence);
  }
}

// One batch at a time, and only once it can run. The arguments go with it, so the step is over.
template <typename Arguments>
void submit_when_ready(const ReplayCall& step, const std::vector<common::Batch>& batches) {
  const std::vector<lifetime::BatchId>& points = step.outcome.submitted;
  auto& [queue, count, infos, fence, result] = step.arguments<Arguments>();
  Device& device = *step.device;
  const lifetime::QueueKey lane = step.id_at(step.decoded.value);
  if (!points.empty()) {
    arm(step, fence);
    fence = device.in_flight.add(points.back(), fence);
  }
  const auto arena = std::make_shared<codec::Arena>(std::exchange(step.arena, {}));
  const auto submit = [&](Arguments part) {
    return [arena, part, command = step.recorded.command, function = step.function()]() mutable {
      api::invokers[static_cast<size_t>(command)](function, &part);
      gpu::require(part.result, api::describe(command).name);
    };
  };
  const size_t total = std::min(batches.size(), points.size());
  for (size_t i = 0; i < total; ++i) {
    if (const KeptOperations kept = admit(step, batches[i], points[i]);
        !step.state.options.faithful) {
      trim(infos[i], kept);
    }
    for (VkEvent event : device.events.awaited_from_host(batches[i].command_buffers)) {
      device.scheduler.wait_for_host(lane, event);
    }
    device.scheduler.start(lane,
                           submit({queue, 1, &infos[i], i + 1 == total ? fence : VK_NULL_HANDLE}));
  }
  if (total == 0) {
    device.scheduler.run_after_queued(lane, submit({queue, 0, nullptr, fence}));
  }
}

// Returns whether it has dealt with the call.
template <typename Arguments>
bool prepare(const ReplayCall& step) {
  const std::vector<lifetime::BatchId>& points = step.outcome.submitted;
  const std::vector<common::Batch> batches =
      common::submission_of(step.recorded.command, step.decoded.value).value().batches;
  if (step.device->shares_queues()) {
    submit_when_ready<Arguments>(step, batches);
    return true;
  }
  auto& [queue, count, infos, fence, result] = step.arguments<Arguments>();
  for (size_t i = 0; i < std::min(batches.size(), points.size()); ++i) {
    if (const KeptOperations kept = admit(step, batches[i], points[i]);
        !step.state.options.faithful) {
      trim(infos[i], kept);
    }
    step.device->scheduler.start(points[i].queue);
  }
  if (!points.empty()) {
    arm(step, fence);
    fence = step.device->in_flight.add(points.back(), fence);
  }
  return false;
}

void prepare_present(const ReplayCall& step) {
  const VkPresentInfoKHR& info = edit(step.arguments<args::vkQueuePresentKHR>().pPresentInfo);
  common::Batch batch;
  for (VkSemaphore semaphore : api::items(info.pWaitSemaphores, info.waitSemaphoreCount)) {
    batch.waits.push_back({semaphore, 0});
  }
  for (const lifetime::BatchId point : step.outcome.submitted) {
    if (const KeptOperations kept = admit(step, batch, point); !step.state.options.faithful) {
      keep_only(kept.waits, info.pWaitSemaphores, info.waitSemaphoreCount);
    }
    step.device->scheduler.start(point.queue);
  }
}

void note_host_waits(const ReplayCall& step) {
  EventTracker& events = step.device->events;
  auto* const commands = api::load<VkCommandBuffer>(step.decoded.value);
  if (step.command() == vkBeginCommandBuffer) {
    events.begin(commands);
  } else if (step.command() == vkCmdExecuteCommands) {
    const auto& call = step.arguments<args::vkCmdExecuteCommands>();
    events.inherit(commands, api::items(call.pCommandBuffers, call.commandBufferCount));
  } else if (step.command() == vkCmdWaitEvents || step.command() == vkCmdWaitEvents2) {
    events.note_host_waits(commands,
                           common::events_awaited_from_host(step.command(), step.decoded.value));
  } else if (step.command() == vkSetEvent) {
    step.device->scheduler.set_by_host(step.arguments<args::vkSetEvent>().event);
  }
}

void note_events(const ReplayCall& step, void (EventTracker::*note)(VkEvent)) {
  for (const codec::HandleUse& use : step.decoded.handles) {
    if (use.type == HandleType::VkEvent) {
      (step.device->events.*note)(api::load<VkEvent>(use.location));
    }
  }
}

void prepare_reset(const ReplayCall& step) {
  auto& reset = step.arguments<args::vkResetFences>();
  std::vector<bool> kept;
  for (const VkFence& fence : api::items(reset.pFences, reset.fenceCount)) {
    kept.push_back(fence != VK_NULL_HANDLE || step.state.options.faithful);
    if (ReplayObject* object = step.find_at(static_cast<const void*>(&fence))) {
      object->signalled = object->is_armed = false;
    }
  }
  keep_only(kept, reset.pFences, reset.fenceCount);
}

}  // namespace

bool can_drop(const ReplayCall& step, const codec::HandleUse& use) {
  if (use.location == step.decoded.value) {
    return false;
  }
  switch (step.command()) {
    case vkQueueBindSparse:
    case vkQueueSubmit:
    case vkQueueSubmit2: return true;
    case vkQueuePresentKHR:
      return use.type == HandleType::VkSemaphore || use.type == HandleType::VkFence;
    case vkResetFences: return true;
    case vkFreeCommandBuffers:
    case vkFreeDescriptorSets: return use.field == api::destroyed_by(step.recorded.command);
    default: return false;
  }
}

bool prepare_submit(const ReplayCall& step) {
  switch (step.command()) {
    case vkQueueBindSparse: return prepare<args::vkQueueBindSparse>(step);
    case vkQueueSubmit: return prepare<args::vkQueueSubmit>(step);
    case vkQueueSubmit2: return prepare<args::vkQueueSubmit2>(step);
    case vkQueuePresentKHR: prepare_present(step); break;
    case vkResetFences: prepare_reset(step); break;

    // The host may have to set it.
    case vkCreateEvent:
      if (!step.state.options.faithful) {
        edit(step.arguments<args::vkCreateEvent>().pCreateInfo).flags &=
            ~VkEventCreateFlags{VK_EVENT_CREATE_DEVICE_ONLY_BIT};
      }
      break;
    default: break;
  }
  return false;
}

void note_signals(const ReplayCall& step) {
  if (step.device != nullptr && step.device->shares_queues()) {
    note_host_waits(step);
  }
  switch (step.command()) {
    case vkCreateSemaphore: {
      const auto& create = step.arguments<args::vkCreateSemaphore>();
      step.device->scheduler.create(edit(create.pSemaphore), edit(create.pCreateInfo));
      break;
    }
    case vkSignalSemaphore: {
      const auto& info = edit(step.arguments<args::vkSignalSemaphore>().pSignalInfo);
      step.device->scheduler.signal(info.semaphore, info.value);
      break;
    }
    case vkCmdSetEvent:
    case vkCmdSetEvent2:
    case vkSetEvent: note_events(step, &EventTracker::note_setter); break;
    case vkCmdWaitEvents:
    case vkCmdWaitEvents2: note_events(step, &EventTracker::note_wait); break;
    case vkCreateFence: {
      const auto& create = step.arguments<args::vkCreateFence>();
      step.object_at(static_cast<const void*>(create.pFence)).is_armed =
          (edit(create.pCreateInfo).flags & VK_FENCE_CREATE_SIGNALED_BIT) != 0;
      break;
    }
    default: break;
  }
}

}  // namespace vkreel::replay
