// Resets and frees of what pending work still uses. The program wants the object or its pool again
// at once, so these cannot be postponed as destroys are. The replay waits briefly for the work, and
// if that is blocked, replaces the object with a new one.
#pragma once

#include "replay/engine/replay_call.h"

namespace vkreel::replay {

// These remember what it takes to make a replacement.
void note_command_buffers(const ReplayCall& call);
void note_descriptor_pool(const ReplayCall& call);
void note_descriptor_sets(const ReplayCall& call);

// Returns true if a replacement has made the call needless.
bool wait_or_replace(const ReplayCall& call);

// A set from a pool that has been replaced stays in the old pool.
void skip_sets_of_replaced_pool(const ReplayCall& call);

}  // namespace vkreel::replay
