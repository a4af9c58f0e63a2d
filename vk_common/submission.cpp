#include "vk_common/submission.h"

namespace vkreel::common {
namespace {

std::vector<SemaphoreOperation> paired(std::span<const VkSemaphore> semaphores,
                                       std::span<const uint64_t> values) {
  std::vector<SemaphoreOperation> operations;
  operations.reserve(semaphores.size());
  for (size_t i = 0; i < semaphores.size(); ++i) {
    operations.push_back({semaphores[i], i < values.size() ? values[i] : 0});
  }
  return operations;
}

std::vector<SemaphoreOperation> paired(std::span<const VkSemaphoreSubmitInfo> infos) {
  std::vector<SemaphoreOperation> operations;
  operations.reserve(infos.size());
  for (const VkSemaphoreSubmitInfo& info : infos) {
    operations.push_back({info.semaphore, info.value, info.stageMask});
  }
  return operations;
}

template <typename Info>
Batch semaphores_of(const Info& info) {
  const auto* chained = api::find_in_chain<VkTimelineSemaphoreSubmitInfo>(info.pNext);
  const auto values = chained != nullptr ? *chained : VkTimelineSemaphoreSubmitInfo{};
  return {paired(api::items(info.pWaitSemaphores, info.waitSemaphoreCount),
                 api::items(values.pWaitSemaphoreValues, values.waitSemaphoreValueCount)),
          {},
          paired(api::items(info.pSignalSemaphores, info.signalSemaphoreCount),
                 api::items(values.pSignalSemaphoreValues, values.signalSemaphoreValueCount))};
}

Batch batch_of(const VkBindSparseInfo& info) { return semaphores_of(info); }

Batch batch_of(const VkSubmitInfo& info) {
  Batch batch = semaphores_of(info);
  const auto buffers = api::items(info.pCommandBuffers, info.commandBufferCount);
  batch.command_buffers.assign(buffers.begin(), buffers.end());
  return batch;
}

Batch batch_of(const VkSubmitInfo2& info) {
  Batch batch{paired(api::items(info.pWaitSemaphoreInfos, info.waitSemaphoreInfoCount)),
              {},
              paired(api::items(info.pSignalSemaphoreInfos, info.signalSemaphoreInfoCount))};
  for (const auto& each : api::items(info.pCommandBufferInfos, info.commandBufferInfoCount)) {
    batch.command_buffers.push_back(each.commandBuffer);
  }
  return batch;
}

template <typename Arguments>
Submission gather(const Arguments& arguments) {
  const auto& [queue, count, infos, fence, result] = arguments;
  Submission submission{queue, fence, {}};
  for (const auto& info : api::items(infos, count)) {
    submission.batches.push_back(batch_of(info));
  }
  return submission;
}

bool waits_for_host(const VkDependencyInfo& info) {
  const auto has_host = [](const auto* barriers, uint32_t count) {
    return std::ranges::any_of(api::items(barriers, count), [](const auto& barrier) {
      return (barrier.srcStageMask & VK_PIPELINE_STAGE_2_HOST_BIT) != 0;
    });
  };
  return has_host(info.pMemoryBarriers, info.memoryBarrierCount) ||
         has_host(info.pBufferMemoryBarriers, info.bufferMemoryBarrierCount) ||
         has_host(info.pImageMemoryBarriers, info.imageMemoryBarrierCount);
}

}  // namespace

std::optional<uint64_t> initial_timeline_value(const VkSemaphoreCreateInfo* info) {
  const auto* type = api::find_in_chain<VkSemaphoreTypeCreateInfo>(info);
  return type != nullptr && type->semaphoreType == VK_SEMAPHORE_TYPE_TIMELINE
             ? std::optional(type->initialValue)
             : std::nullopt;
}

std::vector<VkEvent> events_awaited_from_host(api::Command command, const void* arguments) {
  std::vector<VkEvent> events;
  if (command == api::Command::vkCmdWaitEvents) {
    const auto& call = api::as<api::args::vkCmdWaitEvents>(arguments);
    if ((call.srcStageMask & VK_PIPELINE_STAGE_HOST_BIT) != 0) {
      std::ranges::copy(api::items(call.pEvents, call.eventCount), std::back_inserter(events));
    }
  } else if (api::describe(command).canonical == api::Command::vkCmdWaitEvents2) {
    const auto& call = api::as<api::args::vkCmdWaitEvents2>(arguments);
    for (uint32_t i = 0;
         call.pEvents != nullptr && call.pDependencyInfos != nullptr && i < call.eventCount; ++i) {
      if (waits_for_host(call.pDependencyInfos[i])) {
        events.push_back(call.pEvents[i]);
      }
    }
  }
  return events;
}

std::optional<Submission> submission_of(api::Command command, const void* arguments) {
  switch (api::describe(command).canonical) {
    case api::Command::vkQueueSubmit: return gather(api::as<api::args::vkQueueSubmit>(arguments));
    case api::Command::vkQueueSubmit2: return gather(api::as<api::args::vkQueueSubmit2>(arguments));
    case api::Command::vkQueueBindSparse:
      return gather(api::as<api::args::vkQueueBindSparse>(arguments));
    default: return std::nullopt;
  }
}

}  // namespace vkreel::common
