#include "replay/trim/blocked_work.h"

namespace vkreel::trim {

void BlockedWork::add_batch(const common::Batch& batch, lifetime::BatchId point) {
  Batch& added = blocked_[point.queue].emplace_back(Batch{point, {}, {}});
  for (const common::SemaphoreOperation& wait : batch.waits) {
    added.waits.emplace_back(codec::id_of(wait.semaphore), wait.value);
  }
  for (VkCommandBuffer buffer : batch.command_buffers) {
    if (const auto events = awaited_.find(codec::id_of(buffer)); events != awaited_.end()) {
      for (VkEvent event : events->second) {
        added.waits.emplace_back(codec::id_of(event), 1);
      }
    }
  }
  for (const common::SemaphoreOperation& signal : batch.signals) {
    added.signals.emplace_back(codec::id_of(signal.semaphore), signal.value);
  }
}

void BlockedWork::reach(ObjectId timeline, uint64_t value) {
  if (const auto found = reached_.find(timeline); found != reached_.end()) {
    found->second = std::max(found->second, value);
  }
}

// A signal may have come from outside the trace, which the program's own waits then show.
bool BlockedWork::advance(std::deque<Batch>& lane, const lifetime::QueueProgress& evidence) {
  const auto is_met = [&](const auto& wait) {
    const auto found = reached_.find(wait.first);
    return found == reached_.end() || found->second >= wait.second;
  };
  const size_t before = lane.size();
  for (; !lane.empty() && (std::ranges::all_of(lane.front().waits, is_met) ||
                           evidence.is_finished(lane.front().point));
       lane.pop_front()) {
    for (const auto& [timeline, value] : lane.front().signals) {
      reach(timeline, value);
    }
  }
  return lane.size() < before;
}

void BlockedWork::observe(const trace::Call& call, const void* arguments,
                          const lifetime::CallOutcome& outcome,
                          const lifetime::QueueProgress& evidence) {
  using enum api::Command;
  namespace args = api::args;
  const api::Command command = call.info().canonical;
  if (call.info().order == api::Order::Recorded) {
    for (VkEvent event : common::events_awaited_from_host(command, arguments)) {
      awaited_[api::load<ObjectId>(arguments)].push_back(event);
      reached_.try_emplace(codec::id_of(event), 0);
    }
    return;
  }
  if (const auto submission = common::submission_of(command, arguments)) {
    for (size_t i = 0; i < std::min(submission->batches.size(), outcome.submitted.size()); ++i) {
      add_batch(submission->batches[i], outcome.submitted[i]);
    }
  } else if (command == vkSignalSemaphore) {
    for (auto& info : api::items(api::as<args::vkSignalSemaphore>(arguments).pSignalInfo, 1)) {
      reach(codec::id_of(info.semaphore), info.value);
    }
  } else if (command == vkSetEvent || command == vkResetEvent) {
    reached_[codec::id_of(api::as<args::vkSetEvent>(arguments).event)] =
        command == vkSetEvent ? 1 : 0;
  } else if (command == vkBeginCommandBuffer) {
    awaited_.erase(api::load<ObjectId>(arguments));
  } else if (command == vkCreateSemaphore && !outcome.created.empty()) {
    const auto* type = api::find_in_chain<VkSemaphoreTypeCreateInfo>(
        api::as<args::vkCreateSemaphore>(arguments).pCreateInfo);
    if (type != nullptr && type->semaphoreType == VK_SEMAPHORE_TYPE_TIMELINE) {
      reached_[outcome.created[0]->id()] = type->initialValue;
    }
  }
  for (const ObjectId id : outcome.destroyed) {
    reached_.erase(id);
    awaited_.erase(id);
  }
  while (
      std::ranges::any_of(blocked_, [&](auto& lane) { return advance(lane.second, evidence); })) {
  }
  std::erase_if(blocked_, [](const auto& lane) { return lane.second.empty(); });
  since_ = blocked_.empty() ? 0 : since_ != 0 ? since_ : call.number;
}

}  // namespace vkreel::trim
