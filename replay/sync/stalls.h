// Waiting for work that may itself be waiting for a signal that the trace never gives.
#pragma once

#include "replay/engine/step.h"

namespace vkreel::replay {

// Gives the timeline signals that the work is waiting for.
void open_gates(State& state, Device& device, lifetime::Point point);

// Whether work may be held by an event.
bool may_stall(const State& state, const Device& device);

// Waits for as long as it takes: the supervisor decides what is a hang. Gates must be open.
void await(State& state, Device& device, VkFence fence);

// Before a call: makes sure that all which the program now knows to be finished can finish.
void keep_up(State& state, Device& device, const Known& known);

// Lets all work run, whatever it waits for. Returns whether it finished.
bool finish(State& state, Device& device, std::chrono::milliseconds patience);

}  // namespace vkreel::replay
