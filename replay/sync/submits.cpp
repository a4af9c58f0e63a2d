#include "replay/sync/submits.h"

#include "replay/sync/fences.h"

namespace vkreel::replay {
namespace {

struct KeptOperations {
  std::vector<bool> waits;
  std::vector<bool> buffers;
  std::vector<bool> signals;
};

// An array whose length is not that of `kept` is one that Vulkan ignores.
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
void filter_semaphores(const Info& info, const KeptOperations& kept) {
  if (const auto* values = api::find_in_chain<VkTimelineSemaphoreSubmitInfo>(info.pNext)) {
    keep_only(kept.waits, values->pWaitSemaphoreValues, values->waitSemaphoreValueCount);
    keep_only(kept.signals, values->pSignalSemaphoreValues, values->signalSemaphoreValueCount);
  }
  keep_only(kept.waits, info.pWaitSemaphores, info.waitSemaphoreCount);
  keep_only(kept.signals, info.pSignalSemaphores, info.signalSemaphoreCount);
}

void filter_batch(const VkSubmitInfo& info, const KeptOperations& kept) {
  if (const auto* group = api::find_in_chain<VkDeviceGroupSubmitInfo>(info.pNext)) {
    keep_only(kept.waits, group->pWaitSemaphoreDeviceIndices, group->waitSemaphoreCount);
    keep_only(kept.buffers, group->pCommandBufferDeviceMasks, group->commandBufferCount);
    keep_only(kept.signals, group->pSignalSemaphoreDeviceIndices, group->signalSemaphoreCount);
  }
  uint32_t stages = info.waitSemaphoreCount;
  keep_only(kept.waits, info.pWaitDstStageMask, stages);
  keep_only(kept.buffers, info.pCommandBuffers, info.commandBufferCount);
  filter_semaphores(info, kept);
}

void filter_batch(const VkSubmitInfo2& info, const KeptOperations& kept) {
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

// Faulty memory is null by now, which unbinds the range, so only the resources need filtering.
void filter_batch(const VkBindSparseInfo& info, const KeptOperations& kept) {
  keep_existing(info.pBufferBinds, info.bufferBindCount, &VkSparseBufferMemoryBindInfo::buffer);
  keep_existing(info.pImageOpaqueBinds, info.imageOpaqueBindCount,
                &VkSparseImageOpaqueMemoryBindInfo::image);
  keep_existing(info.pImageBinds, info.imageBindCount, &VkSparseImageMemoryBindInfo::image);
  filter_semaphores(info, kept);
}

void filter_batch(const VkPresentInfoKHR& info, const KeptOperations& kept) {
  keep_only(kept.waits, info.pWaitSemaphores, info.waitSemaphoreCount);
}

// `info` is the batch as it lies in the arguments. `on_run` is called once the batch can run.
void schedule_batch(const ReplayCall& call, lifetime::BatchId id, const common::Batch& batch,
                    const auto& info, std::function<void()> on_run = {}) {
  auto [waits, signals] = call.device->scheduler.add(id, batch, std::move(on_run));
  KeptOperations kept{std::move(waits), {}, std::move(signals)};
  for (size_t i = 0; i < kept.waits.size(); ++i) {
    if (!kept.waits[i] && batch.waits[i].semaphore != VK_NULL_HANDLE) {
      call.state.note_substitution("wait left out of a submit, as nothing signals its semaphore");
    }
  }
  for (VkCommandBuffer buffer : batch.command_buffers) {
    kept.buffers.push_back(buffer != VK_NULL_HANDLE);
  }
  for (size_t i = 0; i < kept.signals.size(); ++i) {
    if (!kept.signals[i] && batch.signals[i].semaphore != VK_NULL_HANDLE) {
      call.state.note_substitution("signal left out of a submit, as nothing here waits for it");
    }
  }
  if (!call.state.options.faithful) {
    filter_batch(info, kept);
  }
  call.device->scheduler.run_ready();
}

template <typename Arguments>
bool schedule_submit(const ReplayCall& call, Arguments& arguments) {
  Device& device = *call.device;
  const std::vector<lifetime::BatchId>& ids = call.outcome.submitted;
  const std::vector<common::Batch> batches =
      common::submission_of(call.recorded.command, call.decoded.value).value().batches;
  const size_t total = std::min(batches.size(), ids.size());
  auto& [queue, count, infos, fence, result] = arguments;
  if (!ids.empty()) {
    ensure_unsignalled(call, fence);
    fence = device.in_flight.add(ids.back(), fence);
  }
  if (!device.shares_queues()) {
    for (size_t i = 0; i < total; ++i) {
      schedule_batch(call, ids[i], batches[i], infos[i]);
    }
    return false;
  }
  const ObjectId queue_id = call.dispatch_id();
  const auto arena = std::make_shared<codec::Arena>(std::exchange(call.arena, {}));
  const auto submit = [&](Arguments part) {
    return [arena, part, command = call.recorded.command, function = call.function()]() mutable {
      api::invokers[static_cast<size_t>(command)](function, &part);
      gpu::require(part.result, api::describe(command).name);
    };
  };
  for (size_t i = 0; i < total; ++i) {
    schedule_batch(call, ids[i], batches[i], infos[i],
                   submit({queue, 1, &infos[i], i + 1 == total ? fence : VK_NULL_HANDLE}));
  }
  if (total == 0) {
    device.scheduler.add(device.scheduler.last_blocked(queue_id), {},
                         submit({queue, 0, nullptr, fence}));
    device.scheduler.run_ready();
  }
  return true;
}

}  // namespace

bool prepare_submit(const ReplayCall& call) {
  return call.visit<args::vkQueueSubmit, args::vkQueueSubmit2, args::vkQueueBindSparse>(
      [&](auto& arguments) { return schedule_submit(call, arguments); });
}

void prepare_present(const ReplayCall& call) {
  const VkPresentInfoKHR& info = edit(call.arguments<args::vkQueuePresentKHR>().pPresentInfo);
  common::Batch batch;
  for (VkSemaphore semaphore : api::items(info.pWaitSemaphores, info.waitSemaphoreCount)) {
    batch.waits.push_back({semaphore, 0});
  }
  for (const lifetime::BatchId id : call.outcome.submitted) {
    schedule_batch(call, id, batch, info);
  }
}

}  // namespace vkreel::replay
