#include "replay/sync/stalls.h"

namespace vkreel::replay {
namespace {

using Clock = std::chrono::steady_clock;

// Work that takes longer than this may be waiting for an event.
constexpr std::chrono::milliseconds kSlice{500};

void count(State& state, const char* what, size_t times) {
  if (times > 0) {
    state.report.substitutions[what] += times;
  }
}

template <typename Open>
void open_with(State& state, Open open) {
  count(state, "signal that never came given by the replay", state.options.faithful ? 0 : open());
}

void set_events(State& state, const Device& device, bool orphans_only) {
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

void open_gates(State& state, Device& device, lifetime::Point point) {
  open_with(state, [&] { return device.gates.open(point); });
}

bool may_stall(const State& state, const Device& device) {
  return state.out_of_step || device.events.has_orphans();
}

// While all is in order, the work may only be slow.
void await(State& state, Device& device, VkFence fence) {
  while (!has_finished(device, fence, state.out_of_step ? kSlice : state.options.patience)) {
    set_events(state, device, !state.out_of_step);
  }
}

void keep_up(State& state, Device& device, const Known& known) {
  open_with(state, [&] { return device.gates.open_finished(known); });
  device.flights.drop_finished(known, [&](VkFence fence) {
    if (may_stall(state, device)) {
      await(state, device, fence);
    }
  });
}

bool finish(State& state, Device& device, std::chrono::milliseconds patience) {
  open_with(state, [&] { return device.gates.open_all(); });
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
