// All that a driver chooses and a program builds into its data: device addresses, shader group
// handles, and the sizes of structures and of their scratch space.
//
// Where the recording driver promised the same addresses again, it is asked for them. Otherwise,
// and if it fails to give them, they are translated.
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

  // For every call: the first while it has its ids, the second when it is over.
  void observe(const trace::Call& call, const codec::Decoded& decoded);
  void after_call(const ReplayCall& step, HostMemoryAccess& memory);

  // Returns whether it has dealt with the call; if not, it may have edited the arguments.
  bool handle(const ReplayCall& step);

  // Whether the object must last as long as its device.
  bool is_outlived(ObjectId object) const { return structures_.is_outlived(object); }

  // Called once the driver has destroyed it.
  void release(ObjectId object);
  void release_device(const Device& device) { buffers_.release_device(device); }

 private:
  bool keeps_addresses(ObjectId device) const;
  void ask_for_recorded_address(const ReplayCall& step);
  void require_recorded_address(const ReplayCall& step);

  ReplayState& state_;
  const bool translates_;
  const RelocationPlan plan_;
  std::optional<AddressTranslator> translator_;
  OwnBuffers buffers_;
  AccelerationStructures structures_;
  std::optional<ShaderBindingTables> tables_;
  PreprocessBuffers preprocessing_;
  std::map<ThreadId, uint64_t> opaque_addresses_;  // For each one's next call.
  bool needs_barrier_ = false;                     // After this call.
};

}  // namespace vkreel::replay
