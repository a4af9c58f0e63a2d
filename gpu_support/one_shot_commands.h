// One command buffer that the layer or the replay submits for itself and waits for, with the
// objects that its commands use.
#pragma once

#include <memory>

#include "gpu_support/resources.h"

namespace vkreel::gpu {

// A full barrier comes first and last, so the commands need not know what the program does.
class OneShotCommands {
 public:
  OneShotCommands(const Device& device, VkQueue queue, uint32_t queue_family);
  OneShotCommands(const OneShotCommands&) = delete;
  OneShotCommands& operator=(const OneShotCommands&) = delete;
  ~OneShotCommands();

  // These objects last as long as this one.
  template <typename Object>
  const Object& keep(Object object) {
    return *static_cast<Object*>(
        kept_.emplace_back(std::make_shared<Object>(std::move(object))).get());
  }
  template <api::Command Create, api::Command Destroy, typename Handle>
  Handle create(const auto& info) {
    return keep(Owned<Handle, Destroy>::template create<Create>(device_, info)).get();
  }

  // A mapped buffer to copy to and from; there can be one. Write its bytes before the submit, and
  // read them after.
  VkBuffer create_staging_buffer(uint64_t size);
  std::span<std::byte> staged_bytes() const { return staged_bytes_; }

  template <api::Command Which, typename... Arguments>
  void record(Arguments... arguments) const {
    device_.functions.call<Which>(commands_, arguments...);
  }

  // Between all earlier work and all later work, including the host's reads.
  void barrier(std::span<const VkImageMemoryBarrier> images = {}) const;

  // The batch waits for the binary semaphores, and signals them again for their real waiter.
  void submit_and_wait(std::span<const VkSemaphore> passed_on = {});

 private:
  const Device& device_;
  VkQueue queue_;
  Owned<VkCommandPool, api::Command::vkDestroyCommandPool> pool_;
  VkCommandBuffer commands_ = VK_NULL_HANDLE;
  OwnedBuffer staging_;
  std::span<std::byte> staged_bytes_;
  std::vector<std::shared_ptr<void>> kept_;
};

VkImageMemoryBarrier layout_transition(VkImage image, const VkImageSubresourceRange& range,
                                       VkImageLayout from, VkImageLayout to);

}  // namespace vkreel::gpu
