// A device, and the basic calls that the layer and the replayer both make on it for themselves.
#pragma once

#include <chrono>
#include <optional>

#include "trace_format/api/access.h"
#include "trace_format/api/function_table.h"

namespace vkreel::gpu {

struct Device {
  VkDevice handle = VK_NULL_HANDLE;
  api::FunctionTable functions;
  VkPhysicalDeviceMemoryProperties memory{};
  // Below the loader, a command buffer must be given its dispatch pointer by hand.
  VkResult (*set_loader_data)(VkDevice, void*) = nullptr;
  bool is_group = false;  // Of several physical devices.
  bool has_imageless_framebuffers = false;

  // Sets is_group and has_imageless_framebuffers.
  void note_create_info(const VkDeviceCreateInfo& info);

  template <api::Command Which, typename... Arguments>
  auto call(Arguments... arguments) const {
    return functions.call<Which>(handle, arguments...);
  }

  VkMemoryPropertyFlags memory_flags(uint32_t type) const {
    return type < memory.memoryTypeCount ? memory.memoryTypes[type].propertyFlags : 0;
  }
};

// Throws Error, naming the command, unless the result is a success.
void require(VkResult result, const char* what);

bool is_device_group(const VkDeviceCreateInfo& info);
bool is_imported(const VkMemoryAllocateInfo& info);
bool can_be_mapped(const Device& device, const VkMemoryAllocateInfo& info);

// Zeroes host-visible memory that has just been allocated. Recording and replay both do, so that
// bytes which a program never changes, or sets to zero, are the same in both.
void clear_new_memory(const Device& device, VkDeviceMemory memory,
                      const VkMemoryAllocateInfo& info);

// Submits the batches, if any, with a fence that signals when all work so far on the queue is done.
class QueueFence {
 public:
  QueueFence(const Device& device, VkQueue queue, std::span<const VkSubmitInfo> batches = {});
  QueueFence(const QueueFence&) = delete;
  QueueFence& operator=(const QueueFence&) = delete;
  ~QueueFence();

  VkFence handle() const { return fence_; }
  VkResult status() const;
  VkResult wait(std::chrono::nanoseconds timeout = std::chrono::nanoseconds::max()) const;

 private:
  const Device& device_;
  VkFence fence_ = VK_NULL_HANDLE;
};

// A batch that only waits for these semaphores.
class WaitingBatch {
 public:
  explicit WaitingBatch(std::span<const VkSemaphore> semaphores);
  WaitingBatch(const WaitingBatch&) = delete;
  WaitingBatch& operator=(const WaitingBatch&) = delete;

  VkSubmitInfo info = api::make<VkSubmitInfo>();

 private:
  std::vector<VkPipelineStageFlags> stages_;
};

}  // namespace vkreel::gpu
