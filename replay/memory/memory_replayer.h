// Device memory: applies the host's recorded writes, and checks the device's against the recording.
#pragma once

#include "replay/memory/device_results.h"
#include "replay/memory/rebound_memory.h"
#include "replay/relocation/address_translator.h"

namespace vkreel::replay {

class MemoryReplayer final : public HostMemoryAccess {
 public:
  explicit MemoryReplayer(ReplayState& state) : state_(state), rebound_(state) {}

  // Returns whether it has dealt with the call.
  bool handle(const ReplayCall& step);

  // Null if addresses stay as they were recorded.
  void translate_with(AddressTranslator* translator) { translator_ = translator; }
  AddressTranslator* translator() const { return translator_; }

  void write(ObjectId memory, uint64_t offset, Bytes data) override;
  void read(ObjectId memory, uint64_t offset, std::span<std::byte> into) override;

  // All of it, whatever the program has mapped.
  void while_mapped(ObjectId memory, const std::function<void()>& work);

  // For memory that was filled through a buffer. The addresses in it then stay as they are.
  void never_map(ObjectId memory) { unmappable_.insert(memory); }

  void apply(const fb::HostWrite& write);
  void add(const fb::QueueMark& mark);
  void check(const fb::DeviceWrite& write, CallNumber after_call);

  // Called once the driver has freed or destroyed it.
  void release(ObjectId object);
  void release_device(const Device& device);

 private:
  struct Unmap {
    size_t size;
    void operator()(void* data) const;
  };

  // One that is as it was recorded.
  struct Allocation {
    Mapping mapping;
    uint64_t size = 0;
    std::unique_ptr<void, Unmap> imported{nullptr, Unmap{0}};
    bool was_imported_fd = false;  // Then the layer looks into it even while the program does not.
  };

  struct MarkFence {
    Device* device;
    lifetime::BatchId point;
    std::unique_ptr<gpu::QueueFence> fence;  // Null while its queue's work is kept back.
  };

  void allocate(const ReplayCall& step);
  void map(const ReplayCall& step, const VkDeviceMemory& memory, VkDeviceSize& offset,
           VkDeviceSize& size, void** data);
  void unmap(const ReplayCall& step, const VkDeviceMemory& memory);
  Allocation& find(ObjectId id);
  bool was_skipped(ObjectId id) const;

  template <typename Use>
  void with_mapping(ObjectId id, Use use);
  void read_result(const fb::DeviceWrite& write, DeviceResult& result);
  std::vector<std::vector<std::byte>> result_as_recorded(const fb::DeviceWrite& write);

  ReplayState& state_;
  AddressTranslator* translator_ = nullptr;
  ReboundMemory rebound_;
  std::unordered_map<ObjectId, Allocation> allocations_;
  std::map<uint64_t, MarkFence> marks_;
  std::set<ObjectId> unmappable_;
};

}  // namespace vkreel::replay
