// vkDestroyImage, done right and wrong. Run it with no argument for the variants.
#include "samples/support/destroy_sample.h"

using sample::check;

namespace {

constexpr uint32_t kShader[] = {
#include "shaders/texel.comp.inc"
};

// Only the swapchain may destroy its images.
void destroy_presentable_image() {
  const sample::Gpu gpu(sample::headless());
  VkSwapchainKHR swapchain = gpu.create_swapchain();
  uint32_t count = 0;
  vkGetSwapchainImagesKHR(gpu.device, swapchain, &count, nullptr);
  std::vector<VkImage> images(count);
  check(vkGetSwapchainImagesKHR(gpu.device, swapchain, &count, images.data()), "getting images");
  vkDestroyImage(gpu.device, images[0], nullptr);
  vkDestroySwapchainKHR(gpu.device, swapchain, nullptr);
}

}  // namespace

int main(int argc, char** argv) {
  const sample::DestroySample variant(
      argc, argv,
      {{"view", "correct, with a shader that reads it through a view"},
       {"pending-view", "does not wait for that shader"},
       {"swapchain", "destroys an image of a swapchain; needs headless surfaces"}});
  if (variant.is("swapchain")) {
    destroy_presentable_image();
    return 0;
  }
  const sample::Gpu gpu;
  VkImage image = gpu.create_image(VK_IMAGE_USAGE_SAMPLED_BIT, variant.allocator());
  gpu.name(VK_OBJECT_TYPE_IMAGE, image, "shadow map");
  VkDeviceMemory memory = gpu.bind_memory(image);
  VkImageView view = gpu.create_view(image);
  gpu.name(VK_OBJECT_TYPE_IMAGE_VIEW, view, "shadow view");

  const sample::Kernel kernel = gpu.create_kernel(
      kShader, {{0, VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER, 1, VK_SHADER_STAGE_COMPUTE_BIT}});
  gpu.name(VK_OBJECT_TYPE_DESCRIPTOR_SET, kernel.set, "lighting");
  VkSampler sampler = gpu.bind_texture(kernel, view, VK_IMAGE_LAYOUT_GENERAL);

  VkCommandBuffer commands = gpu.record(
      [&](VkCommandBuffer each) { sample::transition(each, image, VK_IMAGE_LAYOUT_GENERAL); });
  if (variant.is("view") || variant.is("pending-view")) {
    gpu.submit(commands);
    check(vkQueueWaitIdle(gpu.queue), "vkQueueWaitIdle");
    // No command of this one names the image.
    commands = gpu.record([&](VkCommandBuffer each) { sample::dispatch(each, kernel, 1); });
  }
  variant.submit_and_destroy(gpu, commands, image, DEVICE_FUNCTION(gpu, vkDestroyImage));

  gpu.destroy(kernel);
  vkDestroySampler(gpu.device, sampler, nullptr);
  vkDestroyImageView(gpu.device, view, nullptr);
  vkFreeMemory(gpu.device, memory, nullptr);
}
