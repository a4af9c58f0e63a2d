// Programs for a GPU with several families of queues.
#include <unistd.h>

#include <thread>

#include "tests/scenarios/scenario.h"

using sample::check;
using scenario::verify;

namespace {

struct Lane {
  Lane(const sample::Gpu& owner, uint32_t own_family, uint32_t index = 0)
      : gpu(owner), family(own_family) {
    sample::require_support(index < gpu.queue_families()[family].queueCount,
                            "several queues in a family");
    vkGetDeviceQueue(gpu.device, family, index, &queue);
    const VkCommandPoolCreateInfo info{VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO, nullptr, 0,
                                       family};
    check(vkCreateCommandPool(gpu.device, &info, nullptr, &pool), "vkCreateCommandPool");
  }
  ~Lane() {
    vkDeviceWaitIdle(gpu.device);
    vkDestroyCommandPool(gpu.device, pool, nullptr);
  }

  VkCommandBuffer record(const std::function<void(VkCommandBuffer)>& fill) const {
    const VkCommandBufferAllocateInfo info{VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, nullptr,
                                           pool, VK_COMMAND_BUFFER_LEVEL_PRIMARY, 1};
    VkCommandBuffer commands = VK_NULL_HANDLE;
    check(vkAllocateCommandBuffers(gpu.device, &info, &commands), "vkAllocateCommandBuffers");
    sample::begin(commands);
    fill(commands);
    sample::make_visible_to_host(commands);
    check(vkEndCommandBuffer(commands), "vkEndCommandBuffer");
    return commands;
  }

  // Makes one submit. Each batch waits for the timeline to reach its step, and signals the next
  // value.
  void submit(VkSemaphore timeline,
              const std::vector<std::pair<uint64_t, VkCommandBuffer>>& steps) const {
    const VkPipelineStageFlags stage = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
    std::vector<uint64_t> ends(steps.size());
    std::vector<VkTimelineSemaphoreSubmitInfo> values(steps.size());
    std::vector<VkSubmitInfo> batches(steps.size());
    for (size_t i = 0; i < steps.size(); ++i) {
      ends[i] = steps[i].first + 1;
      values[i] = {VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO,
                   nullptr,
                   1,
                   &steps[i].first,
                   1,
                   &ends[i]};
      batches[i] = {VK_STRUCTURE_TYPE_SUBMIT_INFO,
                    &values[i],
                    1,
                    &timeline,
                    &stage,
                    1,
                    &steps[i].second,
                    1,
                    &timeline};
    }
    check(vkQueueSubmit(queue, batches.size(), batches.data(), VK_NULL_HANDLE), "vkQueueSubmit");
  }

  const sample::Gpu& gpu;
  uint32_t family;
  VkQueue queue = VK_NULL_HANDLE;
  VkCommandPool pool = VK_NULL_HANDLE;
};

constexpr VkQueueFlags kCopies =
    VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT | VK_QUEUE_TRANSFER_BIT;

sample::Options with_every_queue() {
  sample::Options options = scenario::modern();
  options.every_queue = true;
  options.every_queue_flags = kCopies;
  return options;
}

void await_value(const sample::Gpu& gpu, VkSemaphore timeline, uint64_t value) {
  const VkSemaphoreWaitInfo info{
      VK_STRUCTURE_TYPE_SEMAPHORE_WAIT_INFO, nullptr, 0, 1, &timeline, &value};
  check(vkWaitSemaphores(gpu.device, &info, UINT64_MAX), "vkWaitSemaphores");
}

// Returns the first other queue family that supports transfers.
uint32_t other_family(const sample::Gpu& gpu) {
  const std::vector<VkQueueFamilyProperties> families = gpu.queue_families();
  for (uint32_t family = 0; family < families.size(); ++family) {
    if (family != gpu.queue_family && (families[family].queueFlags & kCopies) != 0) {
      return family;
    }
  }
  sample::fail("the driver lacks a second family that can copy", sample::kUnsupported);
}

}  // namespace

// An image is filled by one family and read by another, from and into a buffer that both share.
SCENARIO(changes_family) {
  const sample::Gpu gpu(with_every_queue());
  constexpr VkDeviceSize kImageBytes =
      sizeof(uint32_t) * sample::kImageSize.width * sample::kImageSize.height;
  const std::array families{other_family(gpu), gpu.queue_family};
  const VkBufferCreateInfo shared_info{VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                                       nullptr,
                                       0,
                                       2 * kImageBytes,
                                       scenario::kEveryUsage,
                                       VK_SHARING_MODE_CONCURRENT,
                                       families.size(),
                                       families.data()};
  const sample::Buffer shared = gpu.create_buffer(shared_info);
  VkImage image =
      gpu.create_image(VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT);
  VkDeviceMemory memory = gpu.bind_memory(image);
  VkSemaphore timeline = gpu.create_semaphore(VK_SEMAPHORE_TYPE_TIMELINE);
  shared.as<uint32_t>()[5] = 55;
  {
    const Lane uploads(gpu, families[0]);
    const Lane draws(gpu, families[1]);
    VkBufferImageCopy region{
        .imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1},
        .imageExtent = {sample::kImageSize.width, sample::kImageSize.height, 1}};
    const VkImageMemoryBarrier handover{VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
                                        nullptr,
                                        VK_ACCESS_TRANSFER_WRITE_BIT,
                                        VK_ACCESS_TRANSFER_READ_BIT,
                                        VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL,
                                        VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL,
                                        families[0],
                                        families[1],
                                        image,
                                        sample::kWholeImage};
    uploads.submit(timeline, {{0, uploads.record([&](VkCommandBuffer commands) {
                                 sample::transition(commands, image, handover.oldLayout);
                                 vkCmdCopyBufferToImage(commands, shared.handle, image,
                                                        handover.oldLayout, 1, &region);
                                 vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_TRANSFER_BIT,
                                                      VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT, 0, 0,
                                                      nullptr, 0, nullptr, 1, &handover);
                               })}});
    region.bufferOffset = kImageBytes;
    draws.submit(timeline, {{1, draws.record([&](VkCommandBuffer commands) {
                               vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT,
                                                    VK_PIPELINE_STAGE_TRANSFER_BIT, 0, 0, nullptr,
                                                    0, nullptr, 1, &handover);
                               vkCmdCopyImageToBuffer(commands, image, handover.newLayout,
                                                      shared.handle, 1, &region);
                             })}});
    await_value(gpu, timeline, 2);
  }
  verify(shared.as<uint32_t>()[kImageBytes / 4 + 5] == 55, "the image's texels");
  vkDestroySemaphore(gpu.device, timeline, nullptr);
  vkDestroyImage(gpu.device, image, nullptr);
  vkFreeMemory(gpu.device, memory, nullptr);
  gpu.destroy(shared);
}

// Two queues take turns at passing a number on, and the main thread waits before the other thread
// has submitted its share. On one queue, in the order of the calls, that would never end.
SCENARIO(waits_before_the_signal) {
  const sample::Gpu gpu(with_every_queue());
  const sample::Buffer numbers = gpu.create_buffer(32, scenario::kEveryUsage);
  VkSemaphore timeline = gpu.create_semaphore(VK_SEMAPHORE_TYPE_TIMELINE);
  numbers.as<uint32_t>()[0] = 42;
  {
    const Lane first(gpu, gpu.queue_family);
    const Lane second(gpu, gpu.queue_family, 1);
    const auto step = [&](const Lane& lane, uint64_t index) {
      return std::pair(index, lane.record([&](VkCommandBuffer commands) {
        scenario::copy(commands, numbers.handle, numbers.handle, {4 * index, 4 * index + 4, 4});
      }));
    };
    first.submit(timeline, {step(first, 0), step(first, 2), step(first, 4)});
    const std::jthread late([&] {
      usleep(50'000);
      second.submit(timeline, {step(second, 1)});
      second.submit(timeline, {step(second, 3)});
    });
    await_value(gpu, timeline, 5);
  }
  verify(numbers.as<uint32_t>()[5] == 42, "the number at the end of the chain");
  vkDestroySemaphore(gpu.device, timeline, nullptr);
  gpu.destroy(numbers);
}

// One queue waits for the host, and the host for another queue.
SCENARIO(
    holds_one_queue,
    .fault = "It sets an event that pending work waits for, as older versions of Vulkan allowed.") {
  const sample::Gpu gpu(with_every_queue());
  const sample::Buffer numbers = gpu.create_buffer(16, scenario::kEveryUsage);
  const std::array timelines{gpu.create_semaphore(VK_SEMAPHORE_TYPE_TIMELINE),
                             gpu.create_semaphore(VK_SEMAPHORE_TYPE_TIMELINE)};
  const VkEventCreateInfo event_info{VK_STRUCTURE_TYPE_EVENT_CREATE_INFO};
  VkEvent event = VK_NULL_HANDLE;
  check(vkCreateEvent(gpu.device, &event_info, nullptr, &event), "vkCreateEvent");
  for (uint32_t round = 0; round < 2; ++round) {
    const Lane held(gpu, gpu.queue_family);
    const Lane free(gpu, gpu.queue_family, 1);
    held.submit(timelines[0], {{round, held.record([&](VkCommandBuffer commands) {
                                  vkCmdWaitEvents(commands, 1, &event, VK_PIPELINE_STAGE_HOST_BIT,
                                                  VK_PIPELINE_STAGE_TRANSFER_BIT, 0, nullptr, 0,
                                                  nullptr, 0, nullptr);
                                  scenario::copy(commands, numbers.handle, numbers.handle,
                                                 {4, 8, 4});
                                })}});
    free.submit(timelines[1], {{round, free.record([&](VkCommandBuffer commands) {
                                  vkCmdFillBuffer(commands, numbers.handle, 0, 4, 7 + round);
                                })}});
    await_value(gpu, timelines[1], round + 1);
    numbers.as<uint32_t>()[1] = 2 * numbers.as<uint32_t>()[0];
    check(vkSetEvent(gpu.device, event), "vkSetEvent");
    await_value(gpu, timelines[0], round + 1);
    verify(numbers.as<uint32_t>()[2] == 2 * (7 + round),
           "what the host wrote before it set the event");
    vkDeviceWaitIdle(gpu.device);
    check(vkResetEvent(gpu.device, event), "vkResetEvent");
  }
  vkDestroyEvent(gpu.device, event, nullptr);
  for (VkSemaphore timeline : timelines) {
    vkDestroySemaphore(gpu.device, timeline, nullptr);
  }
  gpu.destroy(numbers);
}
