// Fences, semaphores and memory that the program shared with something outside the trace. The
// replay's own take their place: a wait for an imported signal is over at once, and an exported
// signal goes nowhere.
#pragma once

#include "replay/engine/replay_call.h"

namespace vkreel::replay {

void export_fence(const ReplayCall& call);
void export_semaphore(const ReplayCall& call);
void export_memory(const ReplayCall& call);
void import_fence(const ReplayCall& call);
void import_semaphore(const ReplayCall& call);

// Marks the replay as untrusted where the trace cannot hold all that the memory was given.
void check_imported_memory(const ReplayCall& call);

// An imported signal may have come from this program's own work, through an object that it
// exported. So a call that names such an object is made only once all unblocked work has finished.
bool names_imported_object(const ReplayCall& call);

}  // namespace vkreel::replay
