#include <array>
#include <cstdio>
#include <mutex>
#include <thread>

#include "tests/scenarios/scenario.h"

namespace scenario::large_uploads {

// The layer may compare a mapping while another thread writes it. That race is by design. The
// numbers do not compress, so they soon fill a small disk.
__attribute__((no_sanitize("thread"))) void upload(volatile uint32_t* words, size_t count,
                                                   uint64_t seed) {
  for (size_t i = 0; i < count; ++i) {
    seed = seed * 6364136223846793005 + 1;
    words[i] = static_cast<uint32_t>(seed >> 32U);
  }
}

// One thread submits all the time, so the layer sees the other threads' uploads half written.
// Meanwhile those threads create objects, update descriptors, record commands, and have the device
// read what they uploaded.
SCENARIO(submits_while_recording, .examples = {{"2"}}) {
  constexpr VkDeviceSize kBytes = 3 << 19;
  const sample::Gpu gpu(modern());
  std::mutex queue_mutex;
  const auto submit_and_wait = [&](VkCommandBuffer commands) {
    VkFence fence = gpu.create_fence();
    std::unique_lock lock(queue_mutex);
    gpu.submit(commands, fence);
    lock.unlock();
    gpu.wait(fence);
    vkDestroyFence(gpu.device, fence, nullptr);
  };
  const auto record = [&](uint32_t thread) {
    const OwnCommands own(gpu);
    const sample::Kernel kernel = create_tripler(gpu);
    for (uint32_t round = 0; round < std::stoul(arguments[0]); ++round) {
      const sample::Buffer source = gpu.create_buffer(kBytes, kEveryUsage);
      const sample::Buffer target = gpu.create_buffer(kBytes + 256, kEveryUsage);
      upload(source.as<uint32_t>().data(), kBytes / sizeof(uint32_t), thread << 16U | round);
      if (round % 2 == 0) {
        vkUnmapMemory(gpu.device, source.memory);
      }
      gpu.bind_storage(kernel, 0, {source.handle, 0, 256});
      gpu.bind_storage(kernel, 1, {target.handle, kBytes, 256});
      sample::begin(own.commands);
      sample::dispatch(own.commands, kernel, 1);
      copy(own.commands, source.handle, target.handle, {0, 0, kBytes});
      sample::make_visible_to_host(own.commands);
      vkEndCommandBuffer(own.commands);
      submit_and_wait(own.commands);
      gpu.destroy(source);
      gpu.destroy(target);
    }
    gpu.destroy(kernel);
  };
  VkCommandBuffer nothing = gpu.record([](VkCommandBuffer) {});
  const std::jthread submitter([&](const std::stop_token& stop) {
    while (!stop.stop_requested()) {
      submit_and_wait(nothing);
    }
  });
  const std::array recorders{std::jthread(record, 1), std::jthread(record, 2),
                             std::jthread(record, 3)};
}

SCENARIO(uploads_behind_held_work, .driver = Driver::Executing) {
  const sample::Gpu gpu(modern());
  const sample::Buffer result = gpu.create_buffer(256, kEveryUsage);
  VkSemaphore timeline = gpu.create_semaphore(VK_SEMAPHORE_TYPE_TIMELINE);
  submit_held(gpu, gpu.record([&](VkCommandBuffer commands) {
    vkCmdFillBuffer(commands, result.handle, 0, 4, 7);
  }),
              timeline);
  const sample::Buffer large = gpu.create_buffer(12 << 20, kEveryUsage);
  upload(large.as<uint32_t>().data(), large.as<uint32_t>().size(), 1);
  vkUnmapMemory(gpu.device, large.memory);
  release(gpu, timeline);
  vkQueueWaitIdle(gpu.queue);
  verify(result.as<uint32_t>()[0] == 7, "the fill");
  std::puts("the work is done");
  vkDestroySemaphore(gpu.device, timeline, nullptr);
  gpu.destroy(large);
  gpu.destroy(result);
}

}  // namespace scenario::large_uploads
