// Waiting for work that may itself be waiting for a signal that the trace never gives. Replay has
// one thread, so it gives such a signal itself, unless it is faithful.
#pragma once

#include "replay/engine/replay_call.h"

namespace vkreel::replay {

inline constexpr const char* kWaitLeftOut = "wait left out, as nothing in the trace signals it";

// Gives the signals that the batch, or an earlier one on its queue, is blocked on.
void force_signals(ReplayState& state, Device& device, lifetime::BatchId batch);

// Whether work may be waiting for an event that nothing will set.
bool may_stall(const ReplayState& state, const Device& device);

// Waits for as long as it takes: the supervisor decides what is a hang. The fence's batch must not
// be blocked.
void wait_for_fence(ReplayState& state, Device& device, VkFence fence);

// Makes sure that the batches which the program knows to be finished, and those before them, can
// finish here. Stops tracking their fences.
void release_finished_work(ReplayState& state, Device& device,
                           std::span<const lifetime::BatchId> finished);

// Lets all work run, whatever it waits for. Returns whether it finished in time.
bool drain_device(ReplayState& state, Device& device, std::chrono::milliseconds timeout);

// Repeats the call until it gives that result. Whether an event or a query will ever be ready is
// not modelled, so this has a time limit. Returns false if it has given up.
bool poll_until(const ReplayCall& call, VkResult wanted);

}  // namespace vkreel::replay
