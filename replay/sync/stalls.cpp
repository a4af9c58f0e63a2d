#include "replay/sync/stalls.h"

namespace vkreel::replay {
namespace {

using Clock = std::chrono::steady_clock;

// Work that takes longer than this may be waiting for an event.
constexpr std::chrono::milliseconds kSlice{500};

void count(ReplayState& state, const char* what, size_t times) {
  if (times > 0) {
    state.report.substitutions[what] += times;
  }
}

template <typename Open>
void open_with(ReplayState& state, Open open) {
  count(state, "signal that never came given by the replay", state.options.faithful ? 0 : open());
}

void set_events(ReplayState& state, const Device& device, bool orphans_only) {
  count(state, "event set by the replay, as work stalled",
        state.options.faithful ? 0 : device.events.set(orphans_only));
}

bool has_finished(const Device& device, VkFence fence, std::chrono::nanoseconds timeout) {
  const VkResult result = device.call<api::Command::vkWaitForFences>(
      1U, &fence, VK_TRUE, static_cast<uint64_t>(timeout.count()));
  gpu::require(result, "the submitted work");
  return result == VK_SUCCESS;
}

}  // namespace

void force_signals(ReplayState& state, Device& device, lifetime::BatchId point) {
  open_with(state, [&] { return device.scheduler.unblock(point); });
}

bool may_stall(const ReplayState& state, const Device& device) {
  return state.has_diverged || device.events.has_orphans();
}

// While all is in order, the work may only be slow.
void wait_for_fence(ReplayState& state, Device& device, VkFence fence) {
  while (!has_finished(device, fence, state.has_diverged ? kSlice : state.options.wait_timeout)) {
    set_events(state, device, !state.has_diverged);
  }
}

void release_finished_work(ReplayState& state, Device& device, const FinishedBatches& known) {
  open_with(state, [&] { return device.scheduler.unblock_finished(known); });
  device.in_flight.drop_finished(known, [&](VkFence fence) {
    if (may_stall(state, device)) {
      wait_for_fence(state, device, fence);
    }
  });
}

bool drain_device(ReplayState& state, Device& device, std::chrono::milliseconds patience) {
  open_with(state, [&] { return device.scheduler.unblock_all(); });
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
