#include "tests/scenarios/scenario.h"

#include <algorithm>
#include <atomic>
#include <cstdio>
#include <cstdlib>

namespace scenario {
namespace {

std::atomic<bool> has_wrong_result = false;

}  // namespace

std::map<std::string, Entry>& all() {
  static std::map<std::string, Entry> entries;
  return entries;
}

void verify(bool is_right, const char* what) {
  if (!is_right && !has_wrong_result.exchange(true)) {
    std::fprintf(stderr, "sample: expected: %s\n", what);
  }
}

int exit_status() { return has_wrong_result ? kWrongResult : EXIT_SUCCESS; }

sample::Options modern(std::vector<const char*> extensions) {
  static VkPhysicalDeviceVulkan13Features newer{
      .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_3_FEATURES,
      .inlineUniformBlock = VK_TRUE};
  static const VkPhysicalDeviceVulkan12Features features{
      .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES,
      .pNext = &newer,
      .timelineSemaphore = VK_TRUE};
  return {.api_version = VK_API_VERSION_1_3,
          .device_extensions = std::move(extensions),
          .features = &features};
}

sample::Kernel create_tripler(const sample::Gpu& gpu, VkDescriptorSetLayoutCreateFlags flags) {
  static constexpr uint32_t kShader[] = {
#include "shaders/triple.comp.inc"
  };
  return gpu.create_kernel(kShader, {sample::storage_binding(0), sample::storage_binding(1)},
                           flags);
}

void run(const sample::Gpu& gpu, const std::function<void(VkCommandBuffer)>& fill) {
  gpu.submit(gpu.record(fill));
  sample::check(vkQueueWaitIdle(gpu.queue), "vkQueueWaitIdle");
}

void barrier(VkCommandBuffer commands) {
  const VkMemoryBarrier all{VK_STRUCTURE_TYPE_MEMORY_BARRIER, nullptr, VK_ACCESS_MEMORY_WRITE_BIT,
                            VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT};
  vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
                       VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 1, &all, 0, nullptr, 0, nullptr);
}

void copy(VkCommandBuffer commands, VkBuffer source, VkBuffer target, VkBufferCopy region) {
  barrier(commands);
  vkCmdCopyBuffer(commands, source, target, 1, &region);
}

uint32_t least_coherent_types(const sample::Gpu& gpu) {
  const uint32_t types =
      gpu.memory_types(VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT, VK_MEMORY_PROPERTY_HOST_COHERENT_BIT);
  return types != 0 ? types : UINT32_MAX;
}

VkSampler create_sampler(const sample::Gpu& gpu, const VkAllocationCallbacks* allocator) {
  const VkSamplerCreateInfo info{.sType = VK_STRUCTURE_TYPE_SAMPLER_CREATE_INFO};
  VkSampler sampler = VK_NULL_HANDLE;
  sample::check(vkCreateSampler(gpu.device, &info, allocator, &sampler), "vkCreateSampler");
  return sampler;
}

VkBuffer create_unbound_buffer(const sample::Gpu& gpu, VkDeviceSize size,
                               VkBufferUsageFlags usage) {
  const VkBufferCreateInfo info{
      .sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, .size = size, .usage = usage};
  VkBuffer buffer = VK_NULL_HANDLE;
  sample::check(vkCreateBuffer(gpu.device, &info, nullptr, &buffer), "vkCreateBuffer");
  return buffer;
}

const VkAllocationCallbacks* heap() {
  static const VkAllocationCallbacks callbacks{
      garbage<void*>(),
      [](void*, size_t size, size_t alignment, VkSystemAllocationScope) {
        return sample::allocate_aligned(size, alignment);
      },
      [](void*, void* block, size_t size, size_t alignment, VkSystemAllocationScope) {
        return sample::reallocate_aligned(block, size, alignment);
      },
      [](void*, void* block) { std::free(block); }};
  return &callbacks;
}

VkPhysicalDeviceLimits limits_of(const sample::Gpu& gpu) {
  VkPhysicalDeviceProperties properties;
  vkGetPhysicalDeviceProperties(gpu.physical_device, &properties);
  return properties.limits;
}

VkMemoryRequirements needs_of(const sample::Gpu& gpu, VkBuffer buffer) {
  VkMemoryRequirements needs;
  vkGetBufferMemoryRequirements(gpu.device, buffer, &needs);
  return needs;
}

VkMemoryRequirements needs_of(const sample::Gpu& gpu, VkImage image) {
  VkMemoryRequirements needs;
  vkGetImageMemoryRequirements(gpu.device, image, &needs);
  return needs;
}

VkMemoryRequirements for_both(const VkMemoryRequirements& one, const VkMemoryRequirements& other) {
  return {std::max(one.size, other.size), std::max(one.alignment, other.alignment),
          one.memoryTypeBits & other.memoryTypeBits};
}

VkImage create_image(const sample::Gpu& gpu, const VkImageCreateInfo& info) {
  VkImageFormatProperties most{};
  sample::require_support(
      vkGetPhysicalDeviceImageFormatProperties(gpu.physical_device, info.format, info.imageType,
                                               info.tiling, info.usage, info.flags,
                                               &most) == VK_SUCCESS &&
          (most.sampleCounts & info.samples) != 0 && most.maxMipLevels >= info.mipLevels &&
          most.maxArrayLayers >= info.arrayLayers,
      ("such an image of VkFormat " + std::to_string(info.format)).c_str());
  return make(gpu, vkCreateImage, info);
}

void require_sparse_queue(const sample::Gpu& gpu) {
  sample::require_support(
      (gpu.queue_families()[gpu.queue_family].queueFlags & VK_QUEUE_SPARSE_BINDING_BIT) != 0,
      "sparse binds on a queue that draws");
}

VkImageCreateInfo plain_image(VkFormat format, VkImageUsageFlags usage, VkExtent2D size) {
  return {.sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
          .imageType = VK_IMAGE_TYPE_2D,
          .format = format,
          .extent = {size.width, size.height, 1},
          .mipLevels = 1,
          .arrayLayers = 1,
          .samples = VK_SAMPLE_COUNT_1_BIT,
          .usage = usage};
}

VkFramebuffer create_imageless_framebuffer(const sample::Gpu& gpu, VkRenderPass pass,
                                           VkImageUsageFlags usage, const VkImageView* ignored) {
  const auto [width, height] = sample::kImageSize;
  const VkFramebufferAttachmentImageInfo image{
      .sType = VK_STRUCTURE_TYPE_FRAMEBUFFER_ATTACHMENT_IMAGE_INFO,
      .usage = usage,
      .width = width,
      .height = height,
      .layerCount = 1,
      .viewFormatCount = 1,
      .pViewFormats = &sample::kImageFormat};
  const VkFramebufferAttachmentsCreateInfo images{
      VK_STRUCTURE_TYPE_FRAMEBUFFER_ATTACHMENTS_CREATE_INFO, nullptr, 1, &image};
  return make(gpu, vkCreateFramebuffer,
              {VK_STRUCTURE_TYPE_FRAMEBUFFER_CREATE_INFO, &images,
               VK_FRAMEBUFFER_CREATE_IMAGELESS_BIT, pass, 1, ignored, width, height, 1});
}

std::vector<VkImage> images_of(const sample::Gpu& gpu, VkSwapchainKHR swapchain) {
  std::vector<VkImage> images(16);
  auto count = static_cast<uint32_t>(images.size());
  sample::check(vkGetSwapchainImagesKHR(gpu.device, swapchain, &count, images.data()),
                "vkGetSwapchainImagesKHR");
  images.resize(count);
  return images;
}

uint32_t acquire(const sample::Gpu& gpu, VkSwapchainKHR swapchain, VkFence fence) {
  uint32_t index = 0;
  sample::check(
      vkAcquireNextImageKHR(gpu.device, swapchain, UINT64_MAX, VK_NULL_HANDLE, fence, &index),
      "vkAcquireNextImageKHR");
  gpu.wait(fence);
  vkResetFences(gpu.device, 1, &fence);
  return index;
}

OwnCommands::OwnCommands(const sample::Gpu& gpu)
    : device(gpu.device),
      pool(make(gpu, vkCreateCommandPool,
                {VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO, nullptr,
                 VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT, gpu.queue_family})) {
  const VkCommandBufferAllocateInfo info{VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, nullptr,
                                         pool, VK_COMMAND_BUFFER_LEVEL_PRIMARY, 1};
  sample::check(vkAllocateCommandBuffers(device, &info, &commands), "vkAllocateCommandBuffers");
}

OwnCommands::~OwnCommands() { vkDestroyCommandPool(device, pool, nullptr); }

void submit_held(const sample::Gpu& gpu, VkCommandBuffer commands, VkSemaphore timeline,
                 VkFence fence) {
  const uint64_t start = 1;
  const uint64_t end = 2;
  const VkPipelineStageFlags stage = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
  const VkTimelineSemaphoreSubmitInfo values{
      VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO, nullptr, 1, &start, 1, &end};
  const VkSubmitInfo info{
      VK_STRUCTURE_TYPE_SUBMIT_INFO, &values, 1, &timeline, &stage, 1, &commands, 1, &timeline};
  sample::check(vkQueueSubmit(gpu.queue, 1, &info, fence), "vkQueueSubmit");
}

void release(const sample::Gpu& gpu, VkSemaphore timeline) {
  const VkSemaphoreSignalInfo info{VK_STRUCTURE_TYPE_SEMAPHORE_SIGNAL_INFO, nullptr, timeline, 1};
  sample::check(vkSignalSemaphore(gpu.device, &info), "vkSignalSemaphore");
}

}  // namespace scenario
