// Which queues there are, and when they do their work.
#include <array>

#include "tests/layers/probe/probe.h"

namespace probe {
namespace {

void print_filled(const Gpu& gpu, uint32_t value) {
  const sample::Buffer buffer = gpu.create_buffer(4, kCopied);
  run(gpu,
      [&](VkCommandBuffer commands) { vkCmdFillBuffer(commands, buffer.handle, 0, 4, value); });
  std::printf("%u\n", buffer.as<uint32_t>()[0]);
  gpu.destroy(buffer);
}

// Two submits: the work, which signals the semaphore, and an empty one that waits for it.
void submit_and_chain(const Gpu& gpu, VkCommandBuffer commands, VkSemaphore semaphore) {
  const VkPipelineStageFlags stage = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
  const std::array<VkSubmitInfo, 2> infos{
      {{VK_STRUCTURE_TYPE_SUBMIT_INFO, nullptr, 0, nullptr, nullptr, 1, &commands, 1, &semaphore},
       {VK_STRUCTURE_TYPE_SUBMIT_INFO, nullptr, 1, &semaphore, &stage}}};
  for (const VkSubmitInfo& info : infos) {
    check(vkQueueSubmit(gpu.queue, 1, &info, VK_NULL_HANDLE), "vkQueueSubmit");
  }
}

void submit_and_chain2(const Gpu& gpu, VkCommandBuffer commands, VkSemaphore semaphore) {
  const VkCommandBufferSubmitInfo work{VK_STRUCTURE_TYPE_COMMAND_BUFFER_SUBMIT_INFO, nullptr,
                                       commands};
  const VkSemaphoreSubmitInfo link{VK_STRUCTURE_TYPE_SEMAPHORE_SUBMIT_INFO, nullptr, semaphore, 0,
                                   VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT};
  const std::array<VkSubmitInfo2, 2> infos{
      {{VK_STRUCTURE_TYPE_SUBMIT_INFO_2, nullptr, 0, 0, nullptr, 1, &work, 1, &link},
       {VK_STRUCTURE_TYPE_SUBMIT_INFO_2, nullptr, 0, 1, &link}}};
  for (const VkSubmitInfo2& info : infos) {
    check(vkQueueSubmit2(gpu.queue, 1, &info, VK_NULL_HANDLE), "vkQueueSubmit2");
  }
}

}  // namespace

// Each queue family that supports it fills a buffer with the family's index.
void families(std::string_view /*unused*/) {
  const Gpu gpu = open_gpu();
  const std::vector<VkQueueFamilyProperties> all = families_of(gpu);
  for (uint32_t family = 0; family < all.size(); ++family) {
    if ((all[family].queueFlags & VK_QUEUE_TRANSFER_BIT) == 0) {
      continue;
    }
    const VkCommandPoolCreateInfo pool_info{VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO, nullptr, 0,
                                            family};
    VkCommandBufferAllocateInfo info{.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
                                     .commandBufferCount = 1};
    check(vkCreateCommandPool(gpu.device, &pool_info, nullptr, &info.commandPool), "the pool");
    VkCommandBuffer commands = VK_NULL_HANDLE;
    check(vkAllocateCommandBuffers(gpu.device, &info, &commands), "vkAllocateCommandBuffers");

    const sample::Buffer buffer = gpu.create_buffer(4, kCopied);
    sample::begin(commands);
    vkCmdFillBuffer(commands, buffer.handle, 0, 4, 100 + family);
    const VkMemoryBarrier to_host{VK_STRUCTURE_TYPE_MEMORY_BARRIER, nullptr,
                                  VK_ACCESS_TRANSFER_WRITE_BIT, VK_ACCESS_HOST_READ_BIT};
    vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_TRANSFER_BIT, VK_PIPELINE_STAGE_HOST_BIT, 0, 1,
                         &to_host, 0, nullptr, 0, nullptr);
    check(vkEndCommandBuffer(commands), "vkEndCommandBuffer");
    const VkSubmitInfo submit{.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
                              .commandBufferCount = 1,
                              .pCommandBuffers = &commands};
    check(vkQueueSubmit(first_queue(gpu, family), 1, &submit, VK_NULL_HANDLE), "vkQueueSubmit");
    check(vkDeviceWaitIdle(gpu.device), "vkDeviceWaitIdle");
    std::printf("flags %#x: %u\n", all[family].queueFlags, buffer.as<uint32_t>()[0]);
    gpu.destroy(buffer);
    vkDestroyCommandPool(gpu.device, info.commandPool, nullptr);
  }
}

// Looks whether work is done when the submit that waits for it has returned, and again after a wait
// for a query. With "2", it uses vkQueueSubmit2.
void late_submits(std::string_view how) {
  const Gpu gpu = open_gpu();
  const sample::Buffer buffer = gpu.create_buffer(4, kCopied);
  const volatile uint32_t& word = buffer.as<uint32_t>()[0];
  VkSemaphore semaphore = gpu.create_semaphore();
  const VkQueryPoolCreateInfo info{VK_STRUCTURE_TYPE_QUERY_POOL_CREATE_INFO, nullptr, 0,
                                   VK_QUERY_TYPE_TIMESTAMP, 1};
  VkQueryPool queries = VK_NULL_HANDLE;
  check(vkCreateQueryPool(gpu.device, &info, nullptr, &queries), "vkCreateQueryPool");

  bool was_pending = false;
  bool query_waited = true;
  for (uint32_t round = 1; round <= 20; ++round) {
    vkResetQueryPool(gpu.device, queries, 0, 1);
    VkCommandBuffer work = gpu.record([&](VkCommandBuffer commands) {
      vkCmdFillBuffer(commands, buffer.handle, 0, 4, round);
      vkCmdWriteTimestamp(commands, VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT, queries, 0);
    });
    (how == "2" ? submit_and_chain2 : submit_and_chain)(gpu, work, semaphore);
    was_pending |= word != round;
    uint64_t time = 0;
    query_waited &=
        vkGetQueryPoolResults(gpu.device, queries, 0, 1, sizeof time, &time, sizeof time,
                              VK_QUERY_RESULT_64_BIT | VK_QUERY_RESULT_WAIT_BIT) == VK_SUCCESS &&
        time != 0;
    check(vkQueueWaitIdle(gpu.queue), "vkQueueWaitIdle");
  }
  std::puts(was_pending ? "submits return first" : "work is done first");
  std::puts(query_waited ? "queries wait" : "queries do not wait");
  vkDestroyQueryPool(gpu.device, queries, nullptr);
  vkDestroySemaphore(gpu.device, semaphore, nullptr);
  gpu.destroy(buffer);
}

void two_devices(std::string_view /*unused*/) {
  const Gpu first = open_gpu();
  {
    const Gpu second({.debug_names = false});
    print_filled(first, 1);
    print_filled(second, 2);
  }
  print_filled(first, 3);
}

}  // namespace probe
