// Values that a driver chooses and a program builds into its data: device addresses, shader group
// handles, and the sizes of acceleration structures and of their scratch space.
//
// If the trace has capture-replay addresses, the driver is asked for the same ones again.
// Otherwise, or if it refuses, the addresses are translated.
#pragma once

#include "replay/engine/supervisor.h"
#include "replay/relocation/acceleration_structures.h"
#include "replay/relocation/preprocess_buffers.h"
#include "replay/relocation/shader_binding_tables.h"

namespace vkreel::replay {

class Relocation {
 public:
  // Whether the trace has anything for it to do.
  static bool is_needed(const trace::Trace& trace);

  // May read the whole trace.
  Relocation(ReplayState& state, ReplayPosition& position);

  // Null if no data is changed.
  AddressTranslator* translator() { return translator_ ? &*translator_ : nullptr; }

  void note(const fb::OpaqueAddress& address, ThreadId thread) {
    opaque_addresses_[thread] = address.address();
  }

  // For every call off the fast path: the first while its arguments hold ids, the second at its
  // end.
  void observe(const trace::Call& call, const codec::Decoded& decoded);
  void after_call(const ReplayCall& call, HostMemoryAccess& memory);

  // Makes a call that returns an address or a handle.
  void query_address(const ReplayCall& call);

  // Before vkCreateDevice, vkCreateBuffer, vkAllocateMemory and
  // vkGetDeviceBufferMemoryRequirements.
  void request_recorded_address(const ReplayCall& call);

 private:
  bool keeps_addresses(ObjectId device) const;

  ReplayState& state_;
  const bool translates_;
  const RelocationPlan plan_;
  std::optional<AddressTranslator> translator_;
  std::map<ThreadId, uint64_t> opaque_addresses_;  // For each thread's next create call.

 public:
  AccelerationStructures structures{plan_};
  PreprocessBuffers preprocess_buffers{translator()};
  RayStackGrowth ray_stacks;
};

}  // namespace vkreel::replay
