#include <array>
#include <mutex>
#include <thread>

#include "tests/scenarios/scenario.h"

using sample::check;
using scenario::require;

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
  const sample::Gpu gpu({.instance_extensions = {VK_KHR_SURFACE_EXTENSION_NAME,
                                                 VK_EXT_HEADLESS_SURFACE_EXTENSION_NAME},
                         .device_extensions = {VK_KHR_SWAPCHAIN_EXTENSION_NAME},
                         .create_surface = [](VkInstance instance) {
                           const VkHeadlessSurfaceCreateInfoEXT info{
                               VK_STRUCTURE_TYPE_HEADLESS_SURFACE_CREATE_INFO_EXT};
                           VkSurfaceKHR surface = VK_NULL_HANDLE;
                           check(vkCreateHeadlessSurfaceEXT(instance, &info, nullptr, &surface),
                                 "creating a surface");
                           return surface;
                         }});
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
    const VkSwapchainCreateInfoKHR info{.sType = VK_STRUCTURE_TYPE_SWAPCHAIN_CREATE_INFO_KHR,
                                        .surface = gpu.surface,
                                        .imageFormat = VK_FORMAT_B8G8R8A8_UNORM,
                                        .imageExtent = {4, 4},
                                        .imageArrayLayers = 1,
                                        .oldSwapchain = swapchains[0]};
    VkSwapchainKHR created = VK_NULL_HANDLE;
    check(vkCreateSwapchainKHR(gpu.device, &info, nullptr, &created), "vkCreateSwapchainKHR");
    swapchain = created;
    ask(swapchain);
    ask(swapchain);
  }
  vkDestroySwapchainKHR(gpu.device, swapchains[0], nullptr);
  gpu.name(VK_OBJECT_TYPE_IMAGE, images[1], "in the new swapchain");
  vkDestroySwapchainKHR(gpu.device, swapchains[1], nullptr);
}
