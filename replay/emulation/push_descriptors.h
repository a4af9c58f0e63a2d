// Push descriptors for a GPU that has none. Each push becomes a new set, which holds all that has
// been pushed for its layout so far, and lasts as long as the command buffer's recording.
#pragma once

#include "replay/engine/replay_call.h"

namespace vkreel::replay {

// Makes a layout for pushes an ordinary one. It must come before the arguments are rewritten.
void emulate_push_set_layout(const ReplayCall& call);
void note_push_pipeline_layout(const ReplayCall& call);

// Returns true for a template for pushes, which the driver does not get.
bool emulate_push_template(const ReplayCall& call);

void emulate_push(const ReplayCall& call);

}  // namespace vkreel::replay
