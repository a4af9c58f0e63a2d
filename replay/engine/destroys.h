// When the program's objects, and the replay's attachments to them, are destroyed.
//
// Destroying what the device still uses could crash the driver, so each goes at the first of these
// moments that is safe:
//
// 1. with the call that destroys it, or resets its recording;
// 2. once the pending batches that use it have finished (Device::postponed);
// 3. when its device is destroyed (Device::leftovers).
//
// An object's attachments go just after the object. Nothing goes with a device that is lost, hung
// or never destroyed: its destructors would call a driver that is in no state for that.
#pragma once

#include "replay/engine/replay_call.h"

namespace vkreel::replay {

// Whether the command destroys a single object of a device.
bool destroys_one_object(api::Command command);

// For such a command. Returns false if the driver can have it at once.
bool postpone_destroy(const ReplayCall& call);

// Carries out the postponed destroys whose batches have finished.
void run_postponed(Device& device);

// After each call but vkCmd*: lets go of what it has destroyed or reset. The call may have been
// left out.
void release_destroyed(const ReplayCall& call, bool was_made);

// For vkDestroyDevice on an idle device: destroys all that the replay still has on it.
void release_all(const ReplayCall& call);

}  // namespace vkreel::replay
