#include "gpu_support/device.h"

#include "base/error.h"
#include "gpu_support/chain.h"
#include "gpu_support/host_pages.h"

namespace vkreel::gpu {
namespace {

using enum api::Command;

// Reading first leaves untouched pages of a software driver unallocated.
void clear_cached(std::span<std::byte> bytes) {
  static constexpr std::array<std::byte, 4096> kZeros{};
  while (!bytes.empty()) {
    const auto piece = bytes.first(std::min(bytes.size(), kZeros.size()));
    if (std::memcmp(piece.data(), kZeros.data(), piece.size()) != 0) {
      std::ranges::fill(piece, std::byte{});
    }
    bytes = bytes.subspan(piece.size());
  }
}

}  // namespace

void Device::note_create_info(const VkDeviceCreateInfo& info) {
  is_group = is_device_group(info);
  has_imageless_framebuffers =
      is_set_in_chain(info.pNext, &VkPhysicalDeviceVulkan12Features::imagelessFramebuffer) ||
      is_set_in_chain(info.pNext,
                      &VkPhysicalDeviceImagelessFramebufferFeatures::imagelessFramebuffer);
}

bool is_device_group(const VkDeviceCreateInfo& info) {
  const auto* group = api::find_in_chain<VkDeviceGroupDeviceCreateInfo>(info.pNext);
  return group != nullptr && group->physicalDeviceCount > 1;
}

bool is_imported(const VkMemoryAllocateInfo& info) {
  return is_set_in_chain(info.pNext, &VkImportMemoryFdInfoKHR::handleType) ||
         is_set_in_chain(info.pNext, &VkImportMemoryHostPointerInfoEXT::handleType);
}

// Memory with an instance on each of several GPUs cannot be mapped, even if it is host-visible.
bool can_be_mapped(const Device& device, const VkMemoryAllocateInfo& info) {
  if ((device.memory_flags(info.memoryTypeIndex) & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT) == 0) {
    return false;
  }
  const auto* extra = api::find_in_chain<VkMemoryAllocateFlagsInfo>(info.pNext);
  if (extra != nullptr && (extra->flags & VK_MEMORY_ALLOCATE_DEVICE_MASK_BIT) != 0) {
    return std::has_single_bit(extra->deviceMask);
  }
  const uint32_t heap = device.memory.memoryTypes[info.memoryTypeIndex].heapIndex;
  return !device.is_group ||
         (device.memory.memoryHeaps[heap].flags & VK_MEMORY_HEAP_MULTI_INSTANCE_BIT) == 0;
}

void require(VkResult result, const char* what) {
  if (result < 0) {
    throw Error(std::string(what) + " failed with " + api::to_string(result));
  }
}

void clear_new_memory(const Device& device, VkDeviceMemory memory,
                      const VkMemoryAllocateInfo& info) {
  const VkMemoryPropertyFlags flags = device.memory_flags(info.memoryTypeIndex);
  void* data = nullptr;
  if (!can_be_mapped(device, info) || is_imported(info) ||
      device.call<vkMapMemory>(memory, 0U, info.allocationSize, 0U, &data) != VK_SUCCESS) {
    return;
  }
  const auto bytes =
      api::items(static_cast<std::byte*>(data), static_cast<size_t>(info.allocationSize));
  if (const Range all = addresses_of(bytes); is_large_and_anonymous(all)) {
    RangeSet used(all);
    used.remove(unused_pages(all));
    for (const Range& part : used.ranges()) {
      clear_cached(bytes.subspan(static_cast<size_t>(part.begin - all.begin),
                                 static_cast<size_t>(part.size())));
    }
  } else if ((flags & VK_MEMORY_PROPERTY_HOST_CACHED_BIT) != 0) {
    clear_cached(bytes);
  } else {
    std::ranges::fill(bytes, std::byte{});
  }
  if ((flags & VK_MEMORY_PROPERTY_HOST_COHERENT_BIT) == 0) {
    const VkMappedMemoryRange all{VK_STRUCTURE_TYPE_MAPPED_MEMORY_RANGE, nullptr, memory, 0,
                                  VK_WHOLE_SIZE};
    device.call<vkFlushMappedMemoryRanges>(1U, &all);
  }
  device.call<vkUnmapMemory>(memory);
}

QueueFence::QueueFence(const Device& device, VkQueue queue, std::span<const VkSubmitInfo> batches)
    : device_(device) {
  const auto info = api::make<VkFenceCreateInfo>();
  require(device.call<vkCreateFence>(&info, nullptr, &fence_), "vkCreateFence");
  const VkResult result = device.functions.call<vkQueueSubmit>(
      queue, static_cast<uint32_t>(batches.size()), batches.data(), fence_);
  if (result < 0) {
    device.call<vkDestroyFence>(fence_, nullptr);
    require(result, "vkQueueSubmit");
  }
}

// A fence that is still pending may not be destroyed; it is left to go with its device.
QueueFence::~QueueFence() {
  if (wait(std::chrono::milliseconds(100)) != VK_TIMEOUT) {
    device_.call<vkDestroyFence>(fence_, nullptr);
  }
}

VkResult QueueFence::status() const { return device_.call<vkGetFenceStatus>(fence_); }

VkResult QueueFence::wait(std::chrono::nanoseconds timeout) const {
  const bool forever = timeout == std::chrono::nanoseconds::max();
  return device_.call<vkWaitForFences>(
      1U, &fence_, VK_TRUE, forever ? UINT64_MAX : static_cast<uint64_t>(timeout.count()));
}

WaitingBatch::WaitingBatch(std::span<const VkSemaphore> semaphores)
    : stages_(semaphores.size(), VK_PIPELINE_STAGE_ALL_COMMANDS_BIT) {
  info.waitSemaphoreCount = static_cast<uint32_t>(semaphores.size());
  info.pWaitSemaphores = semaphores.data();
  info.pWaitDstStageMask = stages_.data();
}

}  // namespace vkreel::gpu
