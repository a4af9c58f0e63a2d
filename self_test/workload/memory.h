// Buffers and images that destroy themselves.
#pragma once

#include <utility>

#include "self_test/workload/probe.h"

namespace workload {

// For a device that may use every memory type that it has.
sample::Options with_all_memory_types(const GpuProbe& probe);

std::vector<uint32_t> host_visible_types(const sample::Gpu& gpu);

class OwnedBuffer {
 public:
  OwnedBuffer(const OwnedBuffer&) = delete;
  OwnedBuffer& operator=(const OwnedBuffer&) = delete;
  ~OwnedBuffer() { gpu_.destroy(buffer_); }

  VkBuffer handle() const { return buffer_.handle; }

 protected:
  // It has no memory until `bind` gives it some, which it then owns.
  OwnedBuffer(const sample::Gpu& gpu, VkDeviceSize size, VkBufferUsageFlags usage);
  void bind(VkDeviceMemory memory);

  const sample::Gpu& gpu_;
  sample::Buffer buffer_;
  VkMemoryRequirements needs_{};
};

// A mapped buffer in the given memory type. Throws Unsupported if it cannot be allocated there.
class HostBuffer : public OwnedBuffer {
 public:
  HostBuffer(const sample::Gpu& gpu, uint32_t memory_type, VkDeviceSize size,
             VkBufferUsageFlags usage);

  template <typename T = uint32_t>
  std::span<T> contents() const {
    return buffer_.as<T>();
  }

  // After the host's writes, and before its reads. Coherent memory gets neither call.
  void flush() const;
  void invalidate() const;

 private:
  VkMappedMemoryRange whole_range() const;

  bool is_coherent_ = false;
};

struct DeviceBuffer : OwnedBuffer {
  DeviceBuffer(const sample::Gpu& gpu, VkDeviceSize size, VkBufferUsageFlags usage,
               uint32_t memory_type_bits = UINT32_MAX);
};

// Every GPU can sample this format and draw to it, and does so exactly.
inline constexpr VkFormat kTexelFormat = VK_FORMAT_R32_UINT;

// A square of the self-test's size, in device-local memory.
class DeviceImage {
 public:
  DeviceImage(const sample::Gpu& gpu, VkImageUsageFlags usage);
  DeviceImage(const DeviceImage&) = delete;
  DeviceImage& operator=(const DeviceImage&) = delete;
  ~DeviceImage();

  VkImage handle() const { return image_; }
  VkImageView view() const { return view_; }

  // Waits for all earlier work, and changes the layout.
  void transition(VkCommandBuffer commands, VkImageLayout layout) {
    sample::transition(commands, image_, layout, std::exchange(layout_, layout));
  }

 private:
  const sample::Gpu& gpu_;
  VkImage image_ = VK_NULL_HANDLE;
  VkDeviceMemory memory_ = VK_NULL_HANDLE;
  VkImageView view_ = VK_NULL_HANDLE;
  VkImageLayout layout_ = VK_IMAGE_LAYOUT_UNDEFINED;
};

// Later commands on the queue wait for all earlier ones, and see their writes.
void full_barrier(VkCommandBuffer commands);

}  // namespace workload
