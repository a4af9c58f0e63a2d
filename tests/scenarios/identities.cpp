#include <array>
#include <mutex>
#include <thread>

#include "tests/scenarios/scenario.h"

using sample::check;
using scenario::require;

namespace {

VkSwapchainKHR create_swapchain(const sample::Gpu& gpu, VkSwapchainKHR old) {
  const VkSwapchainCreateInfoKHR info{.sType = VK_STRUCTURE_TYPE_SWAPCHAIN_CREATE_INFO_KHR,
                                      .surface = gpu.surface,
                                      .minImageCount = 2,
                                      .imageFormat = VK_FORMAT_B8G8R8A8_UNORM,
                                      .imageExtent = {4, 4},
                                      .imageArrayLayers = 1,
                                      .imageUsage = VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT,
                                      .preTransform = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR,
                                      .compositeAlpha = VK_COMPOSITE_ALPHA_OPAQUE_BIT_KHR,
                                      .presentMode = VK_PRESENT_MODE_FIFO_KHR,
                                      .oldSwapchain = old};
  VkSwapchainKHR swapchain = VK_NULL_HANDLE;
  check(vkCreateSwapchainKHR(gpu.device, &info, nullptr, &swapchain), "vkCreateSwapchainKHR");
  return swapchain;
}

}  // namespace

// On SwiftShader. The acquire's fence does not depend on the queue.
SCENARIO(acquires_behind_held_work) {
  const sample::Gpu gpu(sample::headless(scenario::modern()));
  VkSwapchainKHR swapchain = create_swapchain(gpu, VK_NULL_HANDLE);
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

// Under the test layer, which gives all samplers one handle.
SCENARIO(twins) {
  const sample::Gpu gpu;
  VkSampler first = scenario::create_sampler(gpu, scenario::heap());
  VkSampler second = scenario::create_sampler(gpu);
  require(first == second, "one handle for both");
  vkDestroySampler(gpu.device, first, scenario::heap());
  gpu.name(VK_OBJECT_TYPE_SAMPLER, second, "survivor");
  vkDestroySampler(gpu.device, second, nullptr);
}

// With one free block shared by all threads, a handle comes back at once, and to any of them.
SCENARIO(reused_handles) {
  static std::mutex mutex;
  static std::vector<void*> free_blocks;
  const VkAllocationCallbacks recycler{nullptr,
                                       [](void*, size_t, size_t, VkSystemAllocationScope) {
                                         const std::scoped_lock lock(mutex);
                                         if (free_blocks.empty()) {
                                           return std::malloc(4096);
                                         }
                                         void* block = free_blocks.back();
                                         free_blocks.pop_back();
                                         return block;
                                       },
                                       scenario::heap()->pfnReallocation,
                                       [](void*, void* block) {
                                         std::unique_lock lock(mutex);
                                         free_blocks.push_back(block);
                                         lock.unlock();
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

// On the mock driver under the test layer, which gives all swapchains the same image handles.
SCENARIO(asks_twice) {
  const sample::Gpu gpu(sample::headless(scenario::modern()));
  VkQueue again = VK_NULL_HANDLE;
  vkGetDeviceQueue(gpu.device, gpu.queue_family, 0, &again);

  std::array<VkImage, 2> images{};
  const auto ask = [&](VkSwapchainKHR swapchain) {
    uint32_t count = images.size();
    check(vkGetSwapchainImagesKHR(gpu.device, swapchain, &count, images.data()),
          "vkGetSwapchainImagesKHR");
  };
  std::array<VkSwapchainKHR, 2> swapchains{};
  for (VkSwapchainKHR& swapchain : swapchains) {
    swapchain = create_swapchain(gpu, swapchains[0]);
    ask(swapchain);
    ask(swapchain);
  }
  vkDestroySwapchainKHR(gpu.device, swapchains[0], nullptr);
  gpu.name(VK_OBJECT_TYPE_IMAGE, images[1], "in the new swapchain");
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

// So many are destroyed after it that the layer's table has forgotten it.
SCENARIO(uses_long_after_destroy) {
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
