// Device memory: applies the host's recorded writes, and checks the device's against the recording.
#pragma once

#include "replay/step.h"

namespace vkreel::replay {

class Memory {
 public:
  explicit Memory(State& state) : state_(state) {}

  // Returns whether it has dealt with the call.
  bool handle(const Step& step);

  void apply(const fb::HostWrite& write);
  void add(const fb::QueueMark& mark);
  void check(const fb::DeviceWrite& write, CallNumber after_call);

  // Called once the driver has freed it.
  void release(ObjectId memory) { allocations_.erase(memory); }
  void release_device(const Device& device);

 private:
  struct Unmap {
    size_t size;
    void operator()(void* data) const;
  };

  struct Allocation {
    const Device* device = nullptr;
    VkDeviceMemory handle = VK_NULL_HANDLE;
    uint64_t size = 0;
    bool coherent = true;
    std::unique_ptr<void, Unmap> imported{nullptr, Unmap{0}};
    uint64_t mapped_offset = 0;
    std::span<std::byte> mapped;

    std::span<std::byte> at(const fb::Run& run) const;
  };

  struct Mark {
    Device* device;
    lifetime::Point point;
    std::unique_ptr<gpu::QueueFence> fence;
  };

  void allocate(const Step& step);
  void map(const Step& step, const VkDeviceMemory& memory, VkDeviceSize offset, VkDeviceSize size,
           void** data);
  void unmap(const Step& step, const VkDeviceMemory& memory);
  Allocation& find(ObjectId id);
  bool is_lost(ObjectId id) const;

  State& state_;
  std::unordered_map<ObjectId, Allocation> allocations_;
  std::map<uint64_t, Mark> marks_;
};

}  // namespace vkreel::replay
