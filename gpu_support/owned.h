// A Vulkan object that the layer or the replay has made for itself.
#pragma once

#include <utility>

#include "gpu_support/device.h"

namespace vkreel::gpu {

// Destroys the object when it goes. The device must outlive it, and be done with it by then.
template <typename Handle, api::Command Destroy>
class Owned {
 public:
  Owned() = default;
  Owned(const Device& device, Handle handle, const VkAllocationCallbacks* allocator = nullptr)
      : device_(&device), handle_(handle), allocator_(allocator) {}
  Owned(Owned&& other) noexcept { *this = std::move(other); }
  Owned& operator=(Owned&& other) noexcept {
    std::swap(device_, other.device_);
    std::swap(handle_, other.handle_);
    std::swap(allocator_, other.allocator_);
    return *this;
  }
  ~Owned() {
    if (device_ != nullptr) {
      device_->call<Destroy>(handle_, allocator_);
    }
  }

  // For a vkCreate* command that takes one create info. Throws Error.
  template <api::Command Create>
  static Owned create(const Device& device, const auto& info) {
    Handle handle = VK_NULL_HANDLE;
    require(device.call<Create>(&info, nullptr, &handle), api::describe(Create).name);
    return {device, handle};
  }

  Handle get() const { return handle_; }

  // Leaves destroying the object to someone else. The handle can still be read.
  void disown() { device_ = nullptr; }

 private:
  const Device* device_ = nullptr;
  Handle handle_ = VK_NULL_HANDLE;
  const VkAllocationCallbacks* allocator_ = nullptr;
};

}  // namespace vkreel::gpu
