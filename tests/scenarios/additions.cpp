// Programs that stay valid only if the layer, when it adds a flag to one call, also adds it to the
// calls that must match that one.
#include <array>
#include <latch>
#include <thread>

#include "samples/support/addresses.h"
#include "tests/scenarios/external_memory.h"

namespace scenario::additions {

using sample::check;

constexpr VkMemoryAllocateFlagsInfo kWithAddress{VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO,
                                                 nullptr, VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT};
constexpr VkBufferUsageFlags kAddressed = kEveryUsage | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT;

// Vulkan 1.1, with addresses and maintenance4 from their extensions.
sample::Options with_addresses_by_extension() {
  static VkPhysicalDeviceMaintenance4Features maintenance{
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MAINTENANCE_4_FEATURES, nullptr, VK_TRUE};
  static const VkPhysicalDeviceBufferDeviceAddressFeatures addresses{
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_BUFFER_DEVICE_ADDRESS_FEATURES, &maintenance, VK_TRUE};
  return {.device_extensions = {VK_KHR_BUFFER_DEVICE_ADDRESS_EXTENSION_NAME,
                                VK_KHR_MAINTENANCE_4_EXTENSION_NAME},
          .features = &addresses};
}

// packs_by_forecast core|extension|wide-usage: packs buffers with device addresses as tightly as
// vkGetDeviceBufferMemoryRequirements allows, before any of them exists.
SCENARIO(packs_by_forecast, .examples = {{"core"}, {"extension"}, {"wide-usage"}}) {
  const bool by_extension = arguments[0] == std::string_view("extension");
  const bool is_wide = arguments[0] == std::string_view("wide-usage");
  VkPhysicalDeviceMaintenance5Features wide_flags{
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MAINTENANCE_5_FEATURES, nullptr, VK_TRUE};
  const sample::Gpu gpu(
      by_extension ? with_addresses_by_extension()
      : is_wide    ? sample::with_addresses({VK_KHR_MAINTENANCE_5_EXTENSION_NAME}, &wide_flags)
                   : sample::with_addresses());
  const VkBufferUsageFlags2CreateInfo wide{VK_STRUCTURE_TYPE_BUFFER_USAGE_FLAGS_2_CREATE_INFO,
                                           nullptr, kAddressed};
  const VkBufferCreateInfo info{VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, is_wide ? &wide : nullptr, 0,
                                1024, is_wide ? 0 : kAddressed};
  const VkDeviceBufferMemoryRequirements question{
      VK_STRUCTURE_TYPE_DEVICE_BUFFER_MEMORY_REQUIREMENTS, nullptr, &info};
  VkMemoryRequirements2 answer{VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2};
  (by_extension
       ? DEVICE_FUNCTION(gpu, vkGetDeviceBufferMemoryRequirementsKHR)
       : DEVICE_FUNCTION(gpu, vkGetDeviceBufferMemoryRequirements))(gpu.device, &question, &answer);
  const auto [size, alignment, types] = answer.memoryRequirements;
  const VkDeviceSize stride = round_up(size, alignment);

  std::array<VkBuffer, 4> buffers{};
  VkDeviceMemory memory =
      gpu.allocate({buffers.size() * stride, alignment, types}, 0, &kWithAddress);
  for (size_t i = 0; i < buffers.size(); ++i) {
    buffers[i] = make(gpu, vkCreateBuffer, info);
    check(vkBindBufferMemory(gpu.device, buffers[i], memory, i * stride), "vkBindBufferMemory");
    const VkBufferDeviceAddressInfo which{VK_STRUCTURE_TYPE_BUFFER_DEVICE_ADDRESS_INFO, nullptr,
                                          buffers[i]};
    (by_extension ? DEVICE_FUNCTION(gpu, vkGetBufferDeviceAddressKHR)
                  : DEVICE_FUNCTION(gpu, vkGetBufferDeviceAddress))(gpu.device, &which);
  }
  for (VkBuffer buffer : buffers) {
    vkDestroyBuffer(gpu.device, buffer, nullptr);
  }
  vkFreeMemory(gpu.device, memory, nullptr);
}

// Prints the requirements of a buffer with an address that another process would create too.
SCENARIO(shares_an_addressed_buffer) {
  const sample::Gpu gpu(sample::with_addresses({VK_KHR_EXTERNAL_MEMORY_FD_EXTENSION_NAME}));
  const VkExternalMemoryBufferCreateInfo external{
      VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_BUFFER_CREATE_INFO, nullptr, kOpaqueFile};
  vkDestroyBuffer(gpu.device, create_external_buffer(gpu, kOpaqueFile, 4), nullptr);
  VkBuffer buffer = make(gpu, vkCreateBuffer,
                         {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, &external, 0, 1024, kAddressed});
  const VkMemoryRequirements needs = needs_of(gpu, buffer);
  std::printf("%zu bytes, aligned to %zu\n", size_t{needs.size}, size_t{needs.alignment});
  const VkExportMemoryAllocateInfo exported{VK_STRUCTURE_TYPE_EXPORT_MEMORY_ALLOCATE_INFO,
                                            &kWithAddress, kOpaqueFile};
  VkDeviceMemory memory = gpu.allocate(needs, 0, &exported);
  check(vkBindBufferMemory(gpu.device, buffer, memory, 0), "vkBindBufferMemory");
  vkDestroyBuffer(gpu.device, buffer, nullptr);
  vkFreeMemory(gpu.device, memory, nullptr);
}

constexpr VkImageUsageFlags kOnlyDrawn = VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT;

VkRenderPass create_clearing_pass(const sample::Gpu& gpu) {
  const VkAttachmentDescription attachment{.format = sample::kImageFormat,
                                           .samples = VK_SAMPLE_COUNT_1_BIT,
                                           .loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR,
                                           .finalLayout = VK_IMAGE_LAYOUT_PRESENT_SRC_KHR};
  const VkAttachmentReference use{0, VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL};
  const VkSubpassDescription subpass{.colorAttachmentCount = 1, .pColorAttachments = &use};
  return make(gpu, vkCreateRenderPass,
              {VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO, nullptr, 0, 1, &attachment, 1, &subpass});
}

VkImage create_alias(const sample::Gpu& gpu, VkSwapchainKHR swapchain, uint32_t index) {
  const VkImageSwapchainCreateInfoKHR like{VK_STRUCTURE_TYPE_IMAGE_SWAPCHAIN_CREATE_INFO_KHR,
                                           nullptr, swapchain};
  VkImageCreateInfo info = plain_image(sample::kImageFormat, kOnlyDrawn);
  info.pNext = &like;
  const VkBindImageMemorySwapchainInfoKHR which{
      VK_STRUCTURE_TYPE_BIND_IMAGE_MEMORY_SWAPCHAIN_INFO_KHR, nullptr, swapchain, index};
  VkImage image = create_image(gpu, info);
  const VkBindImageMemoryInfo bind{VK_STRUCTURE_TYPE_BIND_IMAGE_MEMORY_INFO, &which, image};
  check(vkBindImageMemory2(gpu.device, 1, &bind), "vkBindImageMemory2");
  return image;
}

// Makes the recording stop, by using more threads than the layer has room for.
void stop_recording(const sample::Gpu& gpu) {
  constexpr int kThreads = 513;
  VkFence fence = gpu.create_fence();
  std::latch all_have_called(kThreads);
  std::vector<std::jthread> threads(kThreads);
  for (std::jthread& thread : threads) {
    thread = std::jthread([&] {
      vkGetFenceStatus(gpu.device, fence);
      all_have_called.arrive_and_wait();
    });
  }
}

// draws_imageless [aliases]: three frames of grey, through an imageless framebuffer, to the images
// of a swapchain that cannot be copied from, or to images that alias those.
// After "aliases", a second argument stops any recording once the swapchain is made.
SCENARIO(draws_imageless, .examples = {{}, {"aliases"}}) {
  const VkPhysicalDeviceVulkan12Features features{
      .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES,
      .imagelessFramebuffer = VK_TRUE};
  const sample::Gpu gpu(
      sample::headless({.api_version = VK_API_VERSION_1_2, .features = &features}));
  VkSwapchainKHR swapchain = gpu.create_swapchain(sample::kImageSize, kOnlyDrawn);
  std::vector<VkImage> images = images_of(gpu, swapchain);
  if (arguments.size() > 1) {
    stop_recording(gpu);
  }
  for (uint32_t i = 0; !arguments.empty() && i < images.size(); ++i) {
    images[i] = create_alias(gpu, swapchain, i);
  }
  VkRenderPass pass = create_clearing_pass(gpu);
  VkFramebuffer framebuffer = create_imageless_framebuffer(gpu, pass, kOnlyDrawn);
  VkFence acquired = gpu.create_fence();
  for (const float grey : {0.2F, 0.4F, 0.6F}) {
    const uint32_t index = acquire(gpu, swapchain, acquired);
    VkImageView view = gpu.create_view(images.at(index));
    const VkRenderPassAttachmentBeginInfo views{VK_STRUCTURE_TYPE_RENDER_PASS_ATTACHMENT_BEGIN_INFO,
                                                nullptr, 1, &view};
    const VkClearValue colour{{{grey, grey, grey, 1}}};
    const VkRenderPassBeginInfo begin{VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO,
                                      &views,
                                      pass,
                                      framebuffer,
                                      {{}, sample::kImageSize},
                                      1,
                                      &colour};
    run(gpu, [&](VkCommandBuffer commands) {
      vkCmdBeginRenderPass(commands, &begin, VK_SUBPASS_CONTENTS_INLINE);
      vkCmdEndRenderPass(commands);
    });
    const VkPresentInfoKHR present{
        VK_STRUCTURE_TYPE_PRESENT_INFO_KHR, nullptr, 0, nullptr, 1, &swapchain, &index};
    check(vkQueuePresentKHR(gpu.queue, &present), "vkQueuePresentKHR");
  }
  exit_without_cleaning_up();
}

}  // namespace scenario::additions
