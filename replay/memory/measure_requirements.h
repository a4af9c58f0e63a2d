// Asks the GPU for a resource's memory requirements, before the trace creates that resource.
#pragma once

#include "replay/engine/replay_call.h"
#include "replay/portability/memory_layout.h"

namespace vkreel::replay {

// A buffer is measured with its padding.
portability::MemoryRequirements measure_requirements(const Device& device,
                                                     const portability::MemoryUse& use,
                                                     const portability::MemoryBinding& binding,
                                                     uint64_t front_padding);

}  // namespace vkreel::replay
