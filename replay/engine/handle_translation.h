// Turns a call's ids into the replay's handles, and keeps faulty calls from the driver.
#pragma once

#include "replay/engine/allocators.h"
#include "replay/engine/replay_call.h"

namespace vkreel::replay {

class HandleTranslator {
 public:
  // Also sets the call's dispatcher, instance and device. Returns whether the call can be made.
  // Throws Error if the trace is at fault, not the program.
  bool translate(ReplayCall& call);

  const Allocators& allocators() const { return allocators_; }

 private:
  bool translate_with_faults(ReplayCall& call);
  const VkAllocationCallbacks* allocator_for(const ReplayCall& call);

  Allocators allocators_;
  bool queries_lost_ = false;  // Work that would have made some query available has been left out.
};

}  // namespace vkreel::replay
