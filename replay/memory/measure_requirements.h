// Asks the GPU what a resource will need, before the trace has come to create it.
#pragma once

#include "replay/engine/replay_call.h"
#include "replay/portability/memory_layout.h"

namespace vkreel::replay {

// A buffer is taken to be `lead` bytes longer.
portability::MemoryRequirements measure_requirements(const Device& device,
                                                     const portability::MemoryUse& use,
                                                     const portability::MemoryBinding& seat,
                                                     uint64_t lead);

}  // namespace vkreel::replay
