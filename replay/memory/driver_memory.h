// Memory that only the driver uses: that of data graph sessions, video sessions and NV acceleration
// structures.
//
// Nothing in a trace depends on where such memory lies, so this needs no survey. The driver is
// asked again which bind slots each object has, and what they require. A slot keeps its recorded
// place if that suits, and otherwise gets memory of the replay's. Slots that this driver lacks are
// not bound, and those that the recorded driver lacked are bound when the object is first used.
#pragma once

#include "replay/engine/replay_call.h"

namespace vkreel::replay {

// Before such an object is created.
void add_driver_memory(const ReplayCall& call);

// Notes the recorded answer to a query of such an object's memory requirements. The query is left
// out, as it may name a slot that this driver lacks. Returns false for one about scratch space.
bool note_driver_requirements(const ReplayCall& call);

// Edits the binds. Returns true if none is left, so that the call must be left out.
bool adapt_driver_binds(const ReplayCall& call);

// Before a command that uses a session.
void bind_remaining_slots(const ReplayCall& call);

}  // namespace vkreel::replay
