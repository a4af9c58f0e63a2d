#include "replay/snapshots/errand.h"

#include <ranges>

namespace vkreel::replay {

using enum api::Command;

Errand::Errand(const Device& owner, VkQueue queue) : device(owner), queue_(queue) {
  if (!device.queue_families.contains(queue)) {
    throw Error("the device has no queue");
  }
  auto pool = api::make<VkCommandPoolCreateInfo>();
  pool.queueFamilyIndex = device.queue_families.at(queue);
  auto info = api::make<VkCommandBufferAllocateInfo>();
  info.commandPool = make<vkCreateCommandPool, vkDestroyCommandPool, VkCommandPool>(pool);
  info.commandBufferCount = 1;
  gpu::require(device.call<vkAllocateCommandBuffers>(&info, &commands_),
               "vkAllocateCommandBuffers");
  const auto begin = api::make<VkCommandBufferBeginInfo>();
  gpu::require(device.functions.call<vkBeginCommandBuffer>(commands_, &begin),
               "vkBeginCommandBuffer");
  barrier();
}

Errand::~Errand() {
  for (const auto& [command, handle] : std::views::reverse(owned_)) {
    // All destroys have the shape of this one.
    api::args::vkDestroyBuffer arguments{device.handle, api::make_handle<VkBuffer>(handle),
                                         nullptr};
    api::invokers[static_cast<size_t>(command)](device.functions[command], &arguments);
  }
}

void Errand::barrier(std::span<const VkImageMemoryBarrier> images) const {
  auto memory = api::make<VkMemoryBarrier>();
  memory.srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT;
  memory.dstAccessMask =
      VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT | VK_ACCESS_HOST_READ_BIT;
  record<vkCmdPipelineBarrier>(VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
                               VK_PIPELINE_STAGE_ALL_COMMANDS_BIT | VK_PIPELINE_STAGE_HOST_BIT, 0U,
                               1U, &memory, 0U, nullptr, static_cast<uint32_t>(images.size()),
                               images.data());
}

VkBuffer Errand::stage(uint64_t size) {
  auto info = api::make<VkBufferCreateInfo>();
  info.size = size;
  info.usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT;
  VkBuffer buffer = make<vkCreateBuffer, vkDestroyBuffer, VkBuffer>(info);
  VkMemoryRequirements needs{};
  device.call<vkGetBufferMemoryRequirements>(buffer, &needs);
  VkDeviceMemory memory = gpu::allocate(
      device, needs, VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT,
      VK_MEMORY_PROPERTY_HOST_CACHED_BIT);
  own(vkFreeMemory, api::handle_value(memory));
  gpu::require(device.call<vkBindBufferMemory>(buffer, memory, 0U), "vkBindBufferMemory");
  void* data = nullptr;
  gpu::require(device.call<vkMapMemory>(memory, 0U, VK_WHOLE_SIZE, 0U, &data), "vkMapMemory");
  staged_ = api::items(static_cast<std::byte*>(data), size);
  return buffer;
}

void Errand::run() {
  barrier();
  gpu::require(device.functions.call<vkEndCommandBuffer>(commands_), "vkEndCommandBuffer");
  auto batch = api::make<VkSubmitInfo>();
  batch.commandBufferCount = 1;
  batch.pCommandBuffers = &commands_;
  gpu::require(gpu::QueueFence(device, queue_, {&batch, 1}).wait(), "vkWaitForFences");
}

VkImageMemoryBarrier transition(VkImage image, const VkImageSubresourceRange& part,
                                VkImageLayout from, VkImageLayout to) {
  auto barrier = api::make<VkImageMemoryBarrier>();
  barrier.srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT;
  barrier.dstAccessMask = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT;
  barrier.oldLayout = from;
  barrier.newLayout = to;
  barrier.srcQueueFamilyIndex = barrier.dstQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED;
  barrier.image = image;
  barrier.subresourceRange = part;
  return barrier;
}

}  // namespace vkreel::replay
