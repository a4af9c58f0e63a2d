#include "tests/scenarios/scenario.h"

// A software driver's present blocks until its queue is idle, so only the mock driver gets through.
SCENARIO(
    presents_behind_host_event,
    .fault = "It sets an event that pending work waits for, as older versions of Vulkan allowed.",
    .driver = scenario::Driver::Mock) {
  const sample::Gpu gpu(sample::headless());
  VkSwapchainKHR swapchain = gpu.create_swapchain();
  const std::vector<VkImage> images = scenario::images_of(gpu, swapchain);
  VkFence acquired = gpu.create_fence();
  const uint32_t index = scenario::acquire(gpu, swapchain, acquired);
  const auto event =
      scenario::make(gpu, vkCreateEvent, VkEventCreateInfo{VK_STRUCTURE_TYPE_EVENT_CREATE_INFO});
  gpu.submit(gpu.record([&](VkCommandBuffer commands) {
    vkCmdWaitEvents(commands, 1, &event, VK_PIPELINE_STAGE_HOST_BIT, VK_PIPELINE_STAGE_TRANSFER_BIT,
                    0, nullptr, 0, nullptr, 0, nullptr);
    sample::transition(commands, images.at(index), VK_IMAGE_LAYOUT_PRESENT_SRC_KHR);
  }));
  const VkPresentInfoKHR present{
      VK_STRUCTURE_TYPE_PRESENT_INFO_KHR, nullptr, 0, nullptr, 1, &swapchain, &index};
  sample::check(vkQueuePresentKHR(gpu.queue, &present), "presenting");
  sample::check(vkSetEvent(gpu.device, event), "vkSetEvent");
  sample::check(vkQueueWaitIdle(gpu.queue), "vkQueueWaitIdle");
  vkDestroyEvent(gpu.device, event, nullptr);
  vkDestroyFence(gpu.device, acquired, nullptr);
  vkDestroySwapchainKHR(gpu.device, swapchain, nullptr);
}
