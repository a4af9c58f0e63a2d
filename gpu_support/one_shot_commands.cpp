#include "gpu_support/one_shot_commands.h"

namespace vkreel::gpu {

using enum api::Command;

OneShotCommands::OneShotCommands(const Device& device, VkQueue queue, uint32_t queue_family)
    : device_(device), queue_(queue) {
  auto pool = api::make<VkCommandPoolCreateInfo>();
  pool.queueFamilyIndex = queue_family;
  pool_ = decltype(pool_)::create<vkCreateCommandPool>(device, pool);
  auto info = api::make<VkCommandBufferAllocateInfo>();
  info.commandPool = pool_.get();
  info.commandBufferCount = 1;
  require(device.call<vkAllocateCommandBuffers>(&info, &commands_), "vkAllocateCommandBuffers");
  if (device.set_loader_data != nullptr) {
    device.set_loader_data(device.handle, commands_);
  }
  const auto begin = api::make<VkCommandBufferBeginInfo>();
  require(device.functions.call<vkBeginCommandBuffer>(commands_, &begin), "vkBeginCommandBuffer");
  barrier();
}

// Views go before their images, and so on.
OneShotCommands::~OneShotCommands() {
  while (!kept_.empty()) {
    kept_.pop_back();
  }
}

VkBuffer OneShotCommands::create_staging_buffer(uint64_t size) {
  staging_ =
      create_buffer(device_, VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT,
                    {size, UINT32_MAX, MemoryUsage::Staging});
  staged_bytes_ = staging_.memory.bytes.first(static_cast<size_t>(size));
  return staging_.handle.get();
}

void OneShotCommands::barrier(std::span<const VkImageMemoryBarrier> images) const {
  auto memory = api::make<VkMemoryBarrier>();
  memory.srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT;
  memory.dstAccessMask =
      VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT | VK_ACCESS_HOST_READ_BIT;
  record<vkCmdPipelineBarrier>(VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
                               VK_PIPELINE_STAGE_ALL_COMMANDS_BIT | VK_PIPELINE_STAGE_HOST_BIT, 0U,
                               1U, &memory, 0U, nullptr, static_cast<uint32_t>(images.size()),
                               images.data());
}

void OneShotCommands::submit_and_wait(std::span<const VkSemaphore> passed_on) {
  barrier();
  require(device_.functions.call<vkEndCommandBuffer>(commands_), "vkEndCommandBuffer");
  const VkMappedMemoryRange staged{VK_STRUCTURE_TYPE_MAPPED_MEMORY_RANGE, nullptr,
                                   staging_.memory.handle.get(), 0, VK_WHOLE_SIZE};
  const bool is_incoherent = !staged_bytes_.empty() && (device_.memory_flags(staging_.memory.type) &
                                                        VK_MEMORY_PROPERTY_HOST_COHERENT_BIT) == 0;
  if (is_incoherent) {
    require(device_.call<vkFlushMappedMemoryRanges>(1U, &staged), "vkFlushMappedMemoryRanges");
  }
  WaitingBatch batch(passed_on);
  batch.info.commandBufferCount = 1;
  batch.info.pCommandBuffers = &commands_;
  batch.info.signalSemaphoreCount = batch.info.waitSemaphoreCount;
  batch.info.pSignalSemaphores = batch.info.pWaitSemaphores;
  require(QueueFence(device_, queue_, {&batch.info, 1}).wait(), "vkWaitForFences");
  if (is_incoherent) {
    require(device_.call<vkInvalidateMappedMemoryRanges>(1U, &staged),
            "vkInvalidateMappedMemoryRanges");
  }
}

VkImageMemoryBarrier layout_transition(VkImage image, const VkImageSubresourceRange& range,
                                       VkImageLayout from, VkImageLayout to) {
  auto barrier = api::make<VkImageMemoryBarrier>();
  barrier.srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT;
  barrier.dstAccessMask = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT;
  barrier.oldLayout = from;
  barrier.newLayout = to;
  barrier.srcQueueFamilyIndex = barrier.dstQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED;
  barrier.image = image;
  barrier.subresourceRange = range;
  return barrier;
}

}  // namespace vkreel::gpu
