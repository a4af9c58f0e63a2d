// The handlers for VkFence. The replay waits wherever the recording saw a fence signalled, even by
// a poll, and nowhere else. It never waits for a fence that nothing in the trace will signal.
#pragma once

#include "replay/engine/replay_call.h"

namespace vkreel::replay {

struct FenceState {
  // A wait returns without the driver: the signal was an acquire's or an import's, or is that of a
  // submit that was left out.
  bool counts_as_signalled = false;
  bool needs_reset = false;  // It was created signalled or was submitted, and not reset since.
};

inline FenceState& fence_state(ReplayObject& fence) { return fence.attachments.get<FenceState>(); }

void note_fence(const ReplayCall& call);
void prepare_fence_reset(const ReplayCall& call);
void wait_for_fences(const ReplayCall& call);
void get_fence_status(const ReplayCall& call);

// A faithful replay resets or destroys a pending fence, which then cannot tell of progress.
void stop_tracking_pending_fences(const ReplayCall& call);

// For a submit's fence. One that the program has not reset would say at once that the work is done.
void ensure_unsignalled(const ReplayCall& call, const VkFence& fence);

// Puts a new fence in the argument and in its object. The old one goes with the device.
void replace_fence(const ReplayCall& call, const VkFence& fence);

}  // namespace vkreel::replay
