#include "replay/sync/stalls.h"

#include <thread>

namespace vkreel::replay {
namespace {

using Clock = std::chrono::steady_clock;

// Work that takes longer than this may be waiting for an event.
constexpr std::chrono::milliseconds kStallTime{500};

void force_timeline(const Device& device, VkSemaphore timeline, uint64_t reached, uint64_t needed) {
  // The signals of lower values can run, but may not have yet, and must come first.
  constexpr uint64_t kTenSeconds = 10'000'000'000;
  const VkSemaphoreWaitInfo lower{
      VK_STRUCTURE_TYPE_SEMAPHORE_WAIT_INFO, nullptr, 0, 1, &timeline, &reached};
  gpu::require(device.call<vkWaitSemaphores>(&lower, kTenSeconds), "the submitted work");
  const VkSemaphoreSignalInfo signal{VK_STRUCTURE_TYPE_SEMAPHORE_SIGNAL_INFO, nullptr, timeline,
                                     needed};
  gpu::require(device.call<vkSignalSemaphore>(&signal), "vkSignalSemaphore");
}

void unblock_batches(ReplayState& state, Device& device, auto is_chosen) {
  if (state.options.faithful || !device.scheduler.has_blocked()) {
    return;
  }
  if (const size_t signals =
          device.scheduler.unblock(is_chosen, std::bind_front(force_timeline, std::cref(device)))) {
    state.report.substitutions["signal that never came given by the replay"] += signals;
  }
}

void force_events(ReplayState& state, Device& device, const std::set<VkEvent>& events) {
  for (VkEvent event : events) {
    if (!state.options.faithful && device.call<vkGetEventStatus>(event) == VK_EVENT_RESET &&
        device.call<vkSetEvent>(event) == VK_SUCCESS) {
      state.note_substitution("event set by the replay, as work stalled");
      device.scheduler.set_event(event, true);
    }
  }
}

}  // namespace

void force_signals(ReplayState& state, Device& device, lifetime::BatchId batch) {
  unblock_batches(state, device, [&](lifetime::BatchId blocked) {
    return blocked.queue == batch.queue && blocked.number <= batch.number;
  });
}

bool may_stall(const ReplayState& state, const Device& device) {
  return state.has_diverged || !device.orphan_events.empty();
}

// Until the replay has diverged, the work may only be slow. So it then gets longer, and only the
// events that nothing else could set are set.
void wait_for_fence(ReplayState& state, Device& device, VkFence fence) {
  const bool has_diverged = state.has_diverged;
  while (!has_finished(device, fence, has_diverged ? kStallTime : state.options.wait_timeout)) {
    force_events(state, device, has_diverged ? device.awaited_events : device.orphan_events);
  }
}

void release_finished_work(ReplayState& state, Device& device,
                           std::span<const lifetime::BatchId> finished) {
  for (const lifetime::BatchId batch : finished) {
    force_signals(state, device, batch);
  }
  for (const lifetime::BatchId batch : finished) {
    device.in_flight.drop_up_to(batch, [&](VkFence fence) {
      if (may_stall(state, device)) {
        wait_for_fence(state, device, fence);
      }
    });
  }
}

bool drain_device(ReplayState& state, Device& device, std::chrono::milliseconds timeout) {
  unblock_batches(state, device, [](lifetime::BatchId /*batch*/) { return true; });
  std::deque<gpu::QueueFence> ends;
  for (const auto& [queue, family] : device.queue_families) {
    ends.emplace_back(device, queue);
  }
  const auto deadline = Clock::now() + timeout;
  for (const gpu::QueueFence& end : ends) {
    while (!has_finished(device, end.handle(), std::min(kStallTime, timeout))) {
      if (Clock::now() >= deadline) {
        return false;
      }
      force_events(state, device, device.awaited_events);
    }
  }
  return true;
}

bool poll_until(const ReplayCall& call, VkResult wanted) {
  const auto deadline = Clock::now() + call.state.options.wait_timeout;
  while (call.invoke() != wanted) {
    if (call.state.has_diverged || Clock::now() > deadline) {
      call.state.note_substitution("poll given up before it gave the recorded answer");
      // After a divergence, a fault of the program's explains it.
      if (!call.state.has_diverged) {
        call.state.report.untrusted.insert(std::string(call.recorded.info().name) +
                                           " never gave the answer that the program waited for");
      }
      return false;
    }
    std::this_thread::sleep_for(std::chrono::microseconds(50));
  }
  return true;
}

}  // namespace vkreel::replay
