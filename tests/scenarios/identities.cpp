#include <array>
#include <mutex>
#include <thread>

#include "tests/scenarios/scenario.h"

using sample::check;

// The acquire's fence does not depend on the queue.
SCENARIO(acquires_behind_held_work) {
  const sample::Gpu gpu(sample::headless(scenario::modern()));
  VkSwapchainKHR swapchain = gpu.create_swapchain();
  VkSemaphore timeline = gpu.create_semaphore(VK_SEMAPHORE_TYPE_TIMELINE);
  scenario::submit_held(gpu, gpu.record([](VkCommandBuffer) {}), timeline);
  VkFence fence = gpu.create_fence();
  uint32_t image = 0;
  check(vkAcquireNextImageKHR(gpu.device, swapchain, UINT64_MAX, VK_NULL_HANDLE, fence, &image),
        "the acquire");
  gpu.wait(fence);
  scenario::release(gpu, timeline);
  vkQueueWaitIdle(gpu.queue);
  vkDestroyFence(gpu.device, fence, nullptr);
  vkDestroySemaphore(gpu.device, timeline, nullptr);
  vkDestroySwapchainKHR(gpu.device, swapchain, nullptr);
}

// The test layer gives all samplers one handle.
SCENARIO(twins) {
  const sample::Gpu gpu;
  VkSampler first = scenario::create_sampler(gpu, scenario::heap());
  VkSampler second = scenario::create_sampler(gpu);
  vkDestroySampler(gpu.device, first, scenario::heap());
  gpu.name(VK_OBJECT_TYPE_SAMPLER, second, "survivor");
  vkDestroySampler(gpu.device, second, nullptr);
}

// All threads share one free heap block, so a destroyed handle is reused at once, by any thread.
SCENARIO(reused_handles) {
  static std::mutex mutex;
  static std::vector<void*> free_blocks;
  constexpr size_t kBlock = 4096;
  const VkAllocationCallbacks recycler{
      nullptr,
      [](void*, size_t size, size_t alignment, VkSystemAllocationScope) {
        scenario::require(size <= kBlock && alignment <= kBlock, "a small sampler");
        const std::scoped_lock lock(mutex);
        if (free_blocks.empty()) {
          return sample::allocate_aligned(kBlock, kBlock);
        }
        void* block = free_blocks.back();
        free_blocks.pop_back();
        return block;
      },
      [](void*, void*, size_t, size_t, VkSystemAllocationScope) -> void* { return nullptr; },
      [](void*, void* block) {
        if (block != nullptr) {
          const std::scoped_lock lock(mutex);
          free_blocks.push_back(block);
        }
        std::this_thread::yield();  // Still inside the destroy.
      }};
  const sample::Gpu gpu;
  const auto churn = [&] {
    for (int i = 0; i < 300; ++i) {
      vkDestroySampler(gpu.device, scenario::create_sampler(gpu, &recycler), &recycler);
    }
  };
  const std::array threads{std::jthread(churn), std::jthread(churn), std::jthread(churn)};
}

// On the mock driver, the test layer gives all swapchains the same image handles.
SCENARIO(asks_twice) {
  const sample::Gpu gpu(sample::headless(scenario::modern()));
  VkQueue again = VK_NULL_HANDLE;
  vkGetDeviceQueue(gpu.device, gpu.queue_family, 0, &again);

  std::array<VkImage, 2> images{};
  uint32_t count = 0;
  const auto ask = [&](VkSwapchainKHR swapchain) {
    count = images.size();
    check(vkGetSwapchainImagesKHR(gpu.device, swapchain, &count, images.data()),
          "vkGetSwapchainImagesKHR");
  };
  std::array<VkSwapchainKHR, 2> swapchains{};
  for (VkSwapchainKHR& swapchain : swapchains) {
    swapchain = gpu.create_swapchain(sample::kImageSize, VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT,
                                     swapchains[0]);
    ask(swapchain);
    ask(swapchain);
  }
  vkDestroySwapchainKHR(gpu.device, swapchains[0], nullptr);
  gpu.name(VK_OBJECT_TYPE_IMAGE, images.at(count - 1), "in the new swapchain");
  vkDestroySwapchainKHR(gpu.device, swapchains[1], nullptr);
}

namespace {

[[gnu::noinline]] void first_caller(const sample::Gpu& gpu) {
  vkDestroyFence(gpu.device, gpu.create_fence(false), nullptr);
}

[[gnu::noinline]] void second_caller(const sample::Gpu& gpu) {
  vkDestroyFence(gpu.device, gpu.create_fence(true), nullptr);
}

}  // namespace

SCENARIO(two_callers) {
  const sample::Gpu gpu;
  for (int i = 0; i < 3; ++i) {
    first_caller(gpu);
    second_caller(gpu);
  }
}

// So many objects are destroyed after the first that the layer's object table has forgotten it.
SCENARIO(uses_long_after_destroy, .fault = "It uses a destroyed buffer.",
         .driver = scenario::Driver::Mock) {
  const sample::Gpu gpu;
  VkBuffer buffer = scenario::create_unbound_buffer(gpu, 77);
  vkDestroyBuffer(gpu.device, buffer, nullptr);
  for (int i = 0; i < 5000; ++i) {
    vkDestroyFence(gpu.device, gpu.create_fence(), nullptr);
  }
  gpu.record([&](VkCommandBuffer commands) {
    vkCmdFillBuffer(commands, buffer, 0, 4, 0);
    vkCmdFillBuffer(commands, buffer, 4, 4, 0);
  });
}
