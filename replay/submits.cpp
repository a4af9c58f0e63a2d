#include "replay/submits.h"

#include <ranges>

namespace vkreel::replay {
namespace {

using enum api::Command;
using api::HandleType;
using Clock = std::chrono::steady_clock;
namespace args = api::args;

// Work that takes longer than this may be waiting for an event.
constexpr std::chrono::milliseconds kSlice{500};

struct Kept {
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
void trim_semaphores(const Info& info, const Kept& kept) {
  if (const auto* values = api::find_in_chain<VkTimelineSemaphoreSubmitInfo>(info.pNext)) {
    keep_only(kept.waits, values->pWaitSemaphoreValues, values->waitSemaphoreValueCount);
    keep_only(kept.signals, values->pSignalSemaphoreValues, values->signalSemaphoreValueCount);
  }
  keep_only(kept.waits, info.pWaitSemaphores, info.waitSemaphoreCount);
  keep_only(kept.signals, info.pSignalSemaphores, info.signalSemaphoreCount);
}

void trim(const VkSubmitInfo& info, const Kept& kept) {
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

void trim(const VkSubmitInfo2& info, const Kept& kept) {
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
void trim(const VkBindSparseInfo& info, const Kept& kept) {
  keep_existing(info.pBufferBinds, info.bufferBindCount, &VkSparseBufferMemoryBindInfo::buffer);
  keep_existing(info.pImageOpaqueBinds, info.imageOpaqueBindCount,
                &VkSparseImageOpaqueMemoryBindInfo::image);
  keep_existing(info.pImageBinds, info.imageBindCount, &VkSparseImageMemoryBindInfo::image);
  trim_semaphores(info, kept);
}

Kept admit(const Step& step, const api::Batch& batch, lifetime::Point point) {
  Kept kept{step.device->gates.admit(batch, point), {}, {}};
  for (size_t i = 0; i < kept.waits.size(); ++i) {
    if (!kept.waits[i] && batch.waits[i].semaphore != VK_NULL_HANDLE) {
      step.state.substitute("wait left out of a submit, as nothing signals its semaphore");
    }
  }
  for (VkCommandBuffer buffer : batch.command_buffers) {
    kept.buffers.push_back(buffer != VK_NULL_HANDLE);
  }
  for (const api::SemaphoreOperation& signal : batch.signals) {
    kept.signals.push_back(signal.semaphore != VK_NULL_HANDLE);
  }
  return kept;
}

template <typename Arguments>
void prepare(const Step& step) {
  const std::vector<lifetime::Point>& points = step.outcome.submitted;
  const std::vector<api::Batch> batches =
      api::submission_of(step.call.command, step.decoded.value).value().batches;
  auto& [queue, count, infos, fence, result] = step.arguments<Arguments>();
  for (size_t i = 0; i < std::min(batches.size(), points.size()); ++i) {
    const Kept kept = admit(step, batches[i], points[i]);
    if (!step.state.options.faithful) {
      trim(infos[i], kept);
    }
  }
  if (!points.empty()) {
    fence = step.device->flights.add(points.back(), fence);
  }
}

void prepare_present(const Step& step) {
  const VkPresentInfoKHR& info = edit(step.arguments<args::vkQueuePresentKHR>().pPresentInfo);
  api::Batch batch;
  for (VkSemaphore semaphore : api::items(info.pWaitSemaphores, info.waitSemaphoreCount)) {
    batch.waits.push_back({semaphore, 0});
  }
  for (const lifetime::Point point : step.outcome.submitted) {
    if (const Kept kept = admit(step, batch, point); !step.state.options.faithful) {
      keep_only(kept.waits, info.pWaitSemaphores, info.waitSemaphoreCount);
    }
  }
}

void count_signals(State& state, size_t signals) {
  if (signals > 0) {
    state.report.substitutions["signal that never came given by the replay"] += signals;
  }
}

void note_events(const Step& step, bool Device::Event::* fact) {
  for (const codec::HandleUse& use : step.decoded.handles) {
    if (use.type != HandleType::VkEvent) {
      continue;
    }
    const auto found = step.device->events.find(api::load<VkEvent>(use.location));
    if (found != step.device->events.end()) {
      found->second.*fact = true;
    }
  }
}

bool is_orphan(const Device::Event& event) { return event.is_awaited && !event.has_setter; }

// Which work waits for which event is not modelled. So if work stalls, the events that it may be
// waiting for are set.
void set_events(State& state, Device& device, bool orphans_only) {
  for (auto& [handle, event] : device.events) {
    if (!state.options.faithful && (orphans_only ? is_orphan(event) : event.is_awaited) &&
        device.call<vkGetEventStatus>(handle) == VK_EVENT_RESET) {
      device.call<vkSetEvent>(handle);
      state.substitute("event set by the replay, as work stalled");
    }
  }
}

bool has_finished(const Device& device, VkFence fence, std::chrono::nanoseconds timeout) {
  const VkResult result =
      device.call<vkWaitForFences>(1U, &fence, VK_TRUE, static_cast<uint64_t>(timeout.count()));
  gpu::require(result, "the submitted work");
  return result == VK_SUCCESS;
}

}  // namespace

bool can_drop(const Step& step, const codec::HandleUse& use) {
  if (use.location == step.decoded.value) {
    return false;
  }
  switch (step.command()) {
    case vkQueueBindSparse:
    case vkQueueSubmit:
    case vkQueueSubmit2: return true;
    case vkQueuePresentKHR:
      return use.type == HandleType::VkSemaphore || use.type == HandleType::VkFence;
    case vkFreeCommandBuffers:
    case vkFreeDescriptorSets: return use.field == api::destroyed_by(step.call.command);
    default: return false;
  }
}

void prepare_submit(const Step& step) {
  switch (step.command()) {
    case vkQueueBindSparse: prepare<args::vkQueueBindSparse>(step); break;
    case vkQueueSubmit: prepare<args::vkQueueSubmit>(step); break;
    case vkQueueSubmit2: prepare<args::vkQueueSubmit2>(step); break;
    case vkQueuePresentKHR: prepare_present(step); break;
    default: break;
  }
}

void note_signals(const Step& step) {
  switch (step.command()) {
    case vkCreateSemaphore: {
      const auto& create = step.arguments<args::vkCreateSemaphore>();
      step.device->gates.create(edit(create.pSemaphore), edit(create.pCreateInfo));
      break;
    }
    case vkSignalSemaphore: {
      const auto& info = edit(step.arguments<args::vkSignalSemaphore>().pSignalInfo);
      step.device->gates.signal(info.semaphore, info.value);
      break;
    }
    case vkCmdSetEvent:
    case vkCmdSetEvent2:
    case vkSetEvent: note_events(step, &Device::Event::has_setter); break;
    case vkCmdWaitEvents:
    case vkCmdWaitEvents2: note_events(step, &Device::Event::is_awaited); break;
    case vkCreateEvent: {
      const auto& create = step.arguments<args::vkCreateEvent>();
      if ((edit(create.pCreateInfo).flags & VK_EVENT_CREATE_DEVICE_ONLY_BIT) == 0) {
        step.device->events[edit(create.pEvent)] = {};
      }
      break;
    }
    default: break;
  }
}

void open_gates(const Step& step, lifetime::Point point) {
  if (!step.state.options.faithful) {
    count_signals(step.state, step.device->gates.open(point));
  }
}

void keep_up(State& state, Device& device, const lifetime::Evidence& evidence) {
  if (!state.options.faithful) {
    count_signals(state, device.gates.open_finished(evidence));
  }
  device.flights.drop_finished(evidence, [&](VkFence fence) {
    const bool may_stall =
        state.out_of_step || std::ranges::any_of(std::views::values(device.events), is_orphan);
    // While all is in order, the work may only be slow. The supervisor decides what is a hang.
    while (may_stall &&
           !has_finished(device, fence, state.out_of_step ? kSlice : state.options.patience)) {
      set_events(state, device, !state.out_of_step);
    }
  });
}

bool finish(State& state, Device& device, std::chrono::milliseconds patience) {
  if (!state.options.faithful) {
    count_signals(state, device.gates.open_all());
  }
  std::vector<std::unique_ptr<gpu::QueueFence>> ends;
  ends.reserve(device.queue_families.size());
  for (const auto& [queue, family] : device.queue_families) {
    ends.push_back(std::make_unique<gpu::QueueFence>(device, queue));
  }
  const auto deadline = Clock::now() + patience;
  for (const auto& end : ends) {
    while (!has_finished(device, end->handle(), std::min(kSlice, patience))) {
      if (Clock::now() >= deadline) {
        return false;
      }
      set_events(state, device, false);
    }
  }
  return true;
}

}  // namespace vkreel::replay
