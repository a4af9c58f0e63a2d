// Waiting for work that may itself be waiting for a signal that the trace never gives.
#pragma once

#include "replay/engine/replay_call.h"

namespace vkreel::replay {

// Gives the timeline signals that the work is waiting for.
void force_signals(ReplayState& state, Device& device, lifetime::BatchId point);

// Whether work may be held by an event.
bool may_stall(const ReplayState& state, const Device& device);

// Waits for as long as it takes: the supervisor decides what is a hang. Gates must be open.
void wait_for_fence(ReplayState& state, Device& device, VkFence fence);

// Before a call: makes sure that all which the program now knows to be finished can finish.
void release_finished_work(ReplayState& state, Device& device, const FinishedBatches& known);

// Lets all work run, whatever it waits for. Returns whether it finished.
bool drain_device(ReplayState& state, Device& device, std::chrono::milliseconds patience);

}  // namespace vkreel::replay
