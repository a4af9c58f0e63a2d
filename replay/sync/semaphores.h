// The handlers for VkSemaphore. The replay waits wherever the recording saw a timeline reach a
// value, even by a poll, and nowhere else. It never waits for a value that nothing will signal.
#pragma once

#include "replay/engine/replay_call.h"

namespace vkreel::replay {

// These keep the device's scheduler up to date.
void track_semaphore(const ReplayCall& call);
void schedule_by_semaphores(const ReplayCall& call);

// Returns true if the replay has had to give this signal already, to unblock a batch.
bool was_signal_forced(const ReplayCall& call);

void wait_for_semaphores(const ReplayCall& call);
void get_semaphore_value(const ReplayCall& call);

}  // namespace vkreel::replay
