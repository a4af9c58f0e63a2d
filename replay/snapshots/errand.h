// One submit on the replay's own account, and the objects that are made for it.
#pragma once

#include "replay/engine/replay_call.h"

namespace vkreel::replay {

class Errand {
 public:
  Errand(const Device& owner, VkQueue queue);
  Errand(const Errand&) = delete;
  Errand& operator=(const Errand&) = delete;
  ~Errand();

  template <api::Command Create, api::Command Destroy, typename Handle>
  Handle make(const auto& info) {
    Handle handle = VK_NULL_HANDLE;
    gpu::require(device.call<Create>(&info, nullptr, &handle), api::describe(Create).name);
    own(Destroy, api::handle_value(handle));
    return handle;
  }
  void own(api::Command destroy, uint64_t handle) { owned_.emplace_back(destroy, handle); }

  template <api::Command Which, typename... Arguments>
  void record(Arguments... arguments) const {
    device.functions.call<Which>(commands_, arguments...);
  }

  // Between all earlier work and all later work, the host's too.
  void barrier(std::span<const VkImageMemoryBarrier> images = {}) const;

  // A mapped buffer. There can be one.
  VkBuffer stage(uint64_t size);
  std::span<std::byte> staged() const { return staged_; }

  // Returns when the work is done.
  void run();

  const Device& device;

 private:
  VkQueue queue_;
  VkCommandBuffer commands_ = VK_NULL_HANDLE;
  std::span<std::byte> staged_;
  std::vector<std::pair<api::Command, uint64_t>> owned_;
};

VkImageMemoryBarrier transition(VkImage image, const VkImageSubresourceRange& part,
                                VkImageLayout from, VkImageLayout to);

}  // namespace vkreel::replay
