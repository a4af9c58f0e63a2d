// Submits and presents on their way to the driver, and the signals that their work waits for.
#pragma once

#include "replay/step.h"

namespace vkreel::replay {

// Whether the call can do without this handle, rather than be left out whole.
bool can_drop(const Step& step, const codec::HandleUse& use);

// Takes null handles, and waits that nothing will end, out of a submit or a present. Gives a
// submit a fence if it has none.
void prepare_submit(const Step& step);

// For a call that has been executed.
void note_signals(const Step& step);

// Gives the signals that the work is waiting for, although the trace does not.
void open_gates(const Step& step, lifetime::Point point);

// Before a call: makes sure that all which the program now knows to be finished can finish.
void keep_up(State& state, Device& device, const lifetime::Evidence& evidence);

// Lets all work run, whatever it waits for. Returns whether it finished.
bool finish(State& state, Device& device, std::chrono::milliseconds patience);

}  // namespace vkreel::replay
