// Memory on the recorded GPU: each allocation is made and mapped as the program did it. Only what
// came from outside the process is replaced.
#pragma once

#include "replay/engine/replay_call.h"
#include "replay/memory/mapping.h"

namespace vkreel::replay {

// Attached to a VkDeviceMemory.
struct DirectAllocation {
  // Replaces the current mapping, if any. An empty range leaves the memory unmapped.
  void remap(Range range);

  Mapping mapping;
  uint64_t size = 0;
  bool was_imported_pointer = false;
  // The layer records the contents of such memory even while the program has not mapped it.
  bool was_imported_fd = false;
};

void allocate_direct(const ReplayCall& call);

// For both versions of each command. With `maps_all`, the program's range is widened to the whole.
void map_direct(const ReplayCall& call, bool maps_all);
void unmap_direct(const ReplayCall& call);

}  // namespace vkreel::replay
