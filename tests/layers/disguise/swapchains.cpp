// The disguised GPU's swapchains have more images, which come in no regular order.
#include <map>
#include <mutex>
#include <random>

#include "tests/layers/disguise/disguise.h"
#include "tests/layers/disguise/queues.h"

namespace vkreel::test::disguise {
namespace {

constexpr uint32_t kSpareImages = 2;

struct Display {
  std::mutex mutex;
  std::map<VkSwapchainKHR, std::vector<uint32_t>>
      ready;  // Acquired from the driver, and held back.
  std::minstd_rand random;
  uint64_t operations = 0;
};

Display& display() {
  static auto* const state = new Display;
  return *state;
}

bool is_out_of_date() {
  const uint64_t every =
      std::strtoull(std::string(variable("DISGUISE_OUT_OF_DATE")).c_str(), nullptr, 10);
  return every != 0 && ++display().operations % every == 0;
}

VkResult create_swapchain(VkDevice device, const VkSwapchainCreateInfoKHR* info,
                          const VkAllocationCallbacks* allocator, VkSwapchainKHR* swapchain) {
  VkSwapchainCreateInfoKHR real = *info;
  real.minImageCount += kSpareImages;
  real.imageSharingMode = VK_SHARING_MODE_EXCLUSIVE;
  const VkResult result = next<vkCreateSwapchainKHR>(device, &real, allocator, swapchain);
  const std::scoped_lock lock(display().mutex);
  display().ready[*swapchain].clear();
  return result;
}

VkResult acquire(VkDevice device, VkSwapchainKHR swapchain, uint64_t timeout, VkSemaphore semaphore,
                 VkFence fence, uint32_t* index) {
  const std::scoped_lock lock(display().mutex);
  std::vector<uint32_t>& ready = display().ready[swapchain];
  if (is_out_of_date()) {
    return VK_ERROR_OUT_OF_DATE_KHR;
  }
  while (ready.size() <= kSpareImages) {
    const auto info = api::make<VkFenceCreateInfo>();
    VkFence acquired = VK_NULL_HANDLE;
    next<vkCreateFence>(device, &info, nullptr, &acquired);
    const VkResult result = next<vkAcquireNextImageKHR>(
        device, swapchain, ready.empty() ? timeout : 0, VkSemaphore{}, acquired, index);
    const bool has_image = result == VK_SUCCESS || result == VK_SUBOPTIMAL_KHR;
    if (has_image) {
      next<vkWaitForFences>(device, 1U, &acquired, VK_TRUE, UINT64_MAX);
      ready.push_back(*index);
    }
    next<vkDestroyFence>(device, acquired, nullptr);
    if (ready.empty() || result < 0) {
      return result;
    }
    if (!has_image) {
      break;
    }
  }
  std::ranges::shuffle(ready, display().random);
  *index = ready.back();
  ready.pop_back();
  signal_late(device, semaphore, fence);
  return VK_SUCCESS;
}

VkResult acquire2(VkDevice device, const VkAcquireNextImageInfoKHR* info, uint32_t* index) {
  return acquire(device, info->swapchain, info->timeout, info->semaphore, info->fence, index);
}

VkResult present(VkQueue queue, const VkPresentInfoKHR* info) {
  const VkResult result = present_in_turn(queue, *info);
  const std::scoped_lock lock(display().mutex);
  return is_out_of_date() ? VK_ERROR_OUT_OF_DATE_KHR : result;
}

}  // namespace

PFN_vkVoidFunction swapchain_function(api::Command command) {
  switch (command) {
    case vkAcquireNextImage2KHR: return erased(acquire2);
    case vkAcquireNextImageKHR: return erased(acquire);
    case vkCreateSwapchainKHR: return erased(create_swapchain);
    case vkQueuePresentKHR: return erased(present);
    default: return nullptr;
  }
}

}  // namespace vkreel::test::disguise
