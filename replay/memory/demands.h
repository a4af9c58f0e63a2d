// Asks the GPU what a resource will need, before the trace has come to create it.
#pragma once

#include "replay/engine/step.h"
#include "replay/portability/memory_layout.h"

namespace vkreel::replay {

// A buffer is taken to be `lead` bytes longer.
portability::Demand measure_demand(const Device& device, const portability::MemoryUse& use,
                                   const portability::Seat& seat, uint64_t lead);

}  // namespace vkreel::replay
