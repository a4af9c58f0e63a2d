// Device memory: applies the host's recorded writes, and checks the device's against the recording.
#pragma once

#include "replay/memory/device_results.h"
#include "replay/memory/placed_memory.h"
#include "replay/relocation/translator.h"

namespace vkreel::replay {

class Memory final : public HostAccess {
 public:
  explicit Memory(State& state) : state_(state), placed_(state) {}

  // Returns whether it has dealt with the call.
  bool handle(const Step& step);

  // Null if addresses stay as they were recorded.
  void translate_with(Translator* translator) { translator_ = translator; }
  Translator* translator() const { return translator_; }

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
    bool was_file = false;  // Then the layer looks into it even while the program does not.
  };

  struct Mark {
    Device* device;
    lifetime::Point point;
    std::unique_ptr<gpu::QueueFence> fence;  // Null while its queue's work is kept back.
  };

  void allocate(const Step& step);
  void map(const Step& step, const VkDeviceMemory& memory, VkDeviceSize& offset, VkDeviceSize& size,
           void** data);
  void unmap(const Step& step, const VkDeviceMemory& memory);
  Allocation& find(ObjectId id);
  bool is_lost(ObjectId id) const;

  template <typename Use>
  void with_mapping(ObjectId id, Use use);
  void read_result(const fb::DeviceWrite& write, DeviceResult& result);
  std::vector<std::vector<std::byte>> result_as_recorded(const fb::DeviceWrite& write);

  State& state_;
  Translator* translator_ = nullptr;
  PlacedMemory placed_;
  std::unordered_map<ObjectId, Allocation> allocations_;
  std::map<uint64_t, Mark> marks_;
  std::set<ObjectId> unmappable_;
};

}  // namespace vkreel::replay
