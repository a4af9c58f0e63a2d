// A submission, cut into segments wherever the host can hold it up or see its progress: at each
// semaphore and event operation.
#pragma once

#include "capture_layer/memory/resource.h"

namespace vkreel::layer {

// A timeline semaphore, or an event with the values 0 and 1.
struct SyncObject {
  // The value that it will reach with no further signal from the host. The MemoryTracker's lock
  // guards it.
  uint64_t pending_value = 0;
};

struct SyncOperation {
  std::shared_ptr<SyncObject> object;
  uint64_t value = 0;
};

struct WorkSegment {
  using Writes = std::map<std::pair<std::shared_ptr<Allocation>, WriteKind>, RangeSet>;

  std::vector<SyncOperation> waits;    // Before the writes.
  std::vector<SyncOperation> signals;  // After the writes.
  Writes writes;
  // Writes to opaque resources. They matter only where a linear resource aliases them.
  std::map<std::shared_ptr<Allocation>, RangeSet> opaque_writes;
  std::vector<uint32_t> address_writers;  // The shaders and commands that store through addresses.
  ObjectId fence = 0;
};

}  // namespace vkreel::layer
