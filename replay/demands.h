// Asks the GPU what a resource will need, before the trace has come to create it.
#pragma once

#include "replay/portability/memory_layout.h"
#include "replay/step.h"

namespace vkreel::replay {

// Creates one like it, `lead` bytes longer if it is a buffer, and destroys that again.
portability::Demand measure_demand(const Device& device, const portability::MemoryUse& use,
                                   const portability::Seat& seat, uint64_t lead);

}  // namespace vkreel::replay
