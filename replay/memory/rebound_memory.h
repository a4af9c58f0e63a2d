// Memory after a survey. Each recorded allocation is laid out anew, and its resources are bound to
// their new places. The blocks stay mapped, so the program's maps and flushes are left out, and so
// are its imports.
#pragma once

#include "replay/engine/replay_call.h"
#include "replay/memory/rebound_allocation.h"

namespace vkreel::replay {

void allocate_rebound(const ReplayCall& call);

// Null unless `allocate_rebound` has made that memory.
ReboundAllocation* find_rebound(const ReplayState& state, ObjectId memory);

// Adds the padding at the front that the buffer's alias needs, if any.
void create_padded_buffer(const ReplayCall& call);

// Edits the binds of buffers, images and tensors.
void rebind_resources(const ReplayCall& call);

}  // namespace vkreel::replay
