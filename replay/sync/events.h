// The handlers for VkEvent.
#pragma once

#include "replay/engine/replay_call.h"

namespace vkreel::replay {

// Clears DEVICE_ONLY, since the replay may have to set the event to end a stall.
void allow_host_set(const ReplayCall& call);

// These keep the device's awaited and orphan events up to date. Which work waits for which event is
// not modelled, so when work stalls, the replay sets all that it may be waiting for.
void track_event(const ReplayCall& call);
void note_event_setter(const ReplayCall& call);
void note_event_waits(const ReplayCall& call);

// Where queues share one, a batch that waits for the host must be kept from the driver, so the
// scheduler follows events too.
void schedule_by_events(const ReplayCall& call);

// A poll that saw the status change in the recording waits for that change here.
void note_event_status(const ReplayCall& call);
void get_event_status(const ReplayCall& call);

// Gives the event the status that a trim's snapshot holds.
void restore_event(ReplayObject& event, bool is_set);

}  // namespace vkreel::replay
