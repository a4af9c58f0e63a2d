// Applies the host's recorded writes to device memory, and checks the device's writes against the
// recording. The memory is a DirectAllocation, or after a survey a ReboundAllocation.
#pragma once

#include "replay/memory/device_results.h"
#include "replay/memory/direct_memory.h"
#include "replay/memory/rebound_memory.h"
#include "replay/relocation/address_translator.h"

namespace vkreel::replay {

class MemoryReplayer final : public HostMemoryAccess {
 public:
  explicit MemoryReplayer(ReplayState& state) : state_(state) {}

  // Null if addresses stay as they were recorded.
  void translate_with(AddressTranslator* translator) { translator_ = translator; }
  AddressTranslator* translator() const { return translator_; }

  // The translator may have to change an address anywhere in the memory, so it needs all of it.
  void map(const ReplayCall& call) const { map_direct(call, translator_ != nullptr); }

  void write(ObjectId memory, uint64_t offset, Bytes data) override;
  void read(ObjectId memory, uint64_t offset, std::span<std::byte> into) override;

  // Maps all of the memory during the work, whichever part the program has mapped.
  void while_mapped(ObjectId memory, const std::function<void()>& work);

  // For memory that a snapshot filled through a buffer, and that may not be host-visible. The
  // addresses in it are not updated later.
  void never_map(ObjectId memory);

  void apply(const fb::HostWrite& write);
  void add(const fb::QueueMark& mark);
  void check(const fb::DeviceWrite& write, CallNumber after_call);

 private:
  DirectAllocation& direct(ObjectId memory) const;
  bool was_skipped(ObjectId memory) const;

  template <typename Use>
  void access(ObjectId memory, Use use);
  void wait_for_mark(const fb::DeviceWrite& write);
  void add_untranslated(const fb::DeviceWrite& write, DeviceResult& result);

  ReplayState& state_;
  AddressTranslator* translator_ = nullptr;
};

}  // namespace vkreel::replay
