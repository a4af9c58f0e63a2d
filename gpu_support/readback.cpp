#include "gpu_support/readback.h"

#include <cmath>

#include "base/error.h"

namespace vkreel::gpu {
namespace {

using enum api::Command;

struct Channel {
  uint8_t shift;
  uint8_t bits;
};

struct PixelLayout {
  uint8_t bytes;
  std::array<Channel, 3> channels;
  bool linear_half_floats = false;
};

std::optional<PixelLayout> layout_of(VkFormat format) {
  switch (format) {
    case VK_FORMAT_R8G8B8A8_UNORM:
    case VK_FORMAT_R8G8B8A8_SRGB:
    case VK_FORMAT_A8B8G8R8_UNORM_PACK32:
    case VK_FORMAT_A8B8G8R8_SRGB_PACK32: return PixelLayout{4, {{{0, 8}, {8, 8}, {16, 8}}}};
    case VK_FORMAT_B8G8R8A8_UNORM:
    case VK_FORMAT_B8G8R8A8_SRGB: return PixelLayout{4, {{{16, 8}, {8, 8}, {0, 8}}}};
    case VK_FORMAT_A2B10G10R10_UNORM_PACK32: return PixelLayout{4, {{{0, 10}, {10, 10}, {20, 10}}}};
    case VK_FORMAT_A2R10G10B10_UNORM_PACK32: return PixelLayout{4, {{{20, 10}, {10, 10}, {0, 10}}}};
    case VK_FORMAT_R5G6B5_UNORM_PACK16: return PixelLayout{2, {{{11, 5}, {5, 6}, {0, 5}}}};
    case VK_FORMAT_B5G6R5_UNORM_PACK16: return PixelLayout{2, {{{0, 5}, {5, 6}, {11, 5}}}};
    case VK_FORMAT_R16G16B16A16_UNORM: return PixelLayout{8, {{{0, 16}, {16, 16}, {32, 16}}}};
    case VK_FORMAT_R16G16B16A16_SFLOAT:
      return PixelLayout{8, {{{0, 16}, {16, 16}, {32, 16}}}, true};
    default: return std::nullopt;
  }
}

uint8_t srgb_of_half(uint64_t half) {
  const int exponent = static_cast<int>(half >> 10U & 31U);
  const auto mantissa = static_cast<double>((half & 1023U) + (exponent != 0 ? 1024 : 0));
  const double linear =
      half >> 15U != 0 ? 0 : std::min(1.0, std::ldexp(mantissa, std::max(exponent, 1) - 25));
  const double encoded =
      linear <= 0.0031308 ? 12.92 * linear : 1.055 * std::pow(linear, 1 / 2.4) - 0.055;
  return static_cast<uint8_t>(std::lround(255 * encoded));
}

std::vector<uint8_t> to_rgb(const std::byte* texels, size_t count, const PixelLayout& layout) {
  std::vector<uint8_t> pixels(3 * count);
  uint8_t* out = pixels.data();
  for (size_t i = 0; i < count; ++i) {
    const uint64_t texel = api::load_unsigned(texels + i * layout.bytes, layout.bytes);
    for (const Channel& channel : layout.channels) {
      const uint64_t most = (uint64_t{1} << channel.bits) - 1;
      const uint64_t value = texel >> channel.shift & most;
      *out++ = layout.linear_half_floats ? srgb_of_half(value)
               : channel.bits == 8       ? static_cast<uint8_t>(value)
                                         : static_cast<uint8_t>((value * 255 + most / 2) / most);
    }
  }
  return pixels;
}

struct Staging {
  const Device& device;
  VkBuffer buffer = VK_NULL_HANDLE;
  VkDeviceMemory memory = VK_NULL_HANDLE;
  VkCommandPool pool = VK_NULL_HANDLE;

  ~Staging() {
    device.call<vkDestroyCommandPool>(pool, nullptr);
    device.call<vkDestroyBuffer>(buffer, nullptr);
    device.call<vkFreeMemory>(memory, nullptr);
  }

  void create_buffer(VkDeviceSize size) {
    auto info = api::make<VkBufferCreateInfo>();
    info.size = size;
    info.usage = VK_BUFFER_USAGE_TRANSFER_DST_BIT;
    require(device.call<vkCreateBuffer>(&info, nullptr, &buffer), "vkCreateBuffer");
    VkMemoryRequirements needs{};
    device.call<vkGetBufferMemoryRequirements>(buffer, &needs);
    memory = allocate(device, needs, VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT,
                      VK_MEMORY_PROPERTY_HOST_CACHED_BIT);
    require(device.call<vkBindBufferMemory>(buffer, memory, 0U), "vkBindBufferMemory");
  }

  VkCommandBuffer create_commands(uint32_t queue_family) {
    auto pool_info = api::make<VkCommandPoolCreateInfo>();
    pool_info.queueFamilyIndex = queue_family;
    require(device.call<vkCreateCommandPool>(&pool_info, nullptr, &pool), "vkCreateCommandPool");
    auto info = api::make<VkCommandBufferAllocateInfo>();
    info.commandPool = pool;
    info.commandBufferCount = 1;
    VkCommandBuffer commands = VK_NULL_HANDLE;
    require(device.call<vkAllocateCommandBuffers>(&info, &commands), "vkAllocateCommandBuffers");
    if (device.set_loader_data != nullptr) {
      device.set_loader_data(device.handle, commands);
    }
    return commands;
  }
};

void record_copy(const api::FunctionTable& vk, VkCommandBuffer commands,
                 const PresentedImage& source, VkBuffer buffer) {
  const bool shared = source.layout == VK_IMAGE_LAYOUT_SHARED_PRESENT_KHR;
  const VkImageLayout readable = shared ? source.layout : VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL;
  const auto transition = [&](VkImageLayout from, VkImageLayout to, VkPipelineStageFlags also) {
    auto memory = api::make<VkMemoryBarrier>();
    memory.srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT;
    memory.dstAccessMask = VK_ACCESS_MEMORY_READ_BIT;
    auto image = api::make<VkImageMemoryBarrier>();
    image.srcAccessMask = memory.srcAccessMask;
    image.dstAccessMask = memory.dstAccessMask;
    image.oldLayout = from;
    image.newLayout = to;
    image.srcQueueFamilyIndex = image.dstQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED;
    image.image = source.image;
    image.subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1};
    vk.call<vkCmdPipelineBarrier>(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
                                  VK_PIPELINE_STAGE_ALL_COMMANDS_BIT | also, 0U, 1U, &memory, 0U,
                                  nullptr, 1U, &image);
  };
  VkBufferImageCopy region{};
  region.imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1};
  region.imageExtent = {source.extent.width, source.extent.height, 1};

  const auto begin = api::make<VkCommandBufferBeginInfo>();
  require(vk.call<vkBeginCommandBuffer>(commands, &begin), "vkBeginCommandBuffer");
  transition(source.layout, readable, 0);
  vk.call<vkCmdCopyImageToBuffer>(commands, source.image, readable, buffer, 1U, &region);
  transition(readable, source.layout, VK_PIPELINE_STAGE_HOST_BIT);
  require(vk.call<vkEndCommandBuffer>(commands), "vkEndCommandBuffer");
}

}  // namespace

bool can_read(VkFormat format) { return layout_of(format).has_value(); }

bool can_copy(const VkQueueFamilyProperties& family) {
  return (family.queueFlags &
          (VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT | VK_QUEUE_TRANSFER_BIT)) != 0;
}

VkImageLayout presented_layout(VkPresentModeKHR mode) {
  const bool shared = mode == VK_PRESENT_MODE_SHARED_DEMAND_REFRESH_KHR ||
                      mode == VK_PRESENT_MODE_SHARED_CONTINUOUS_REFRESH_KHR;
  return shared ? VK_IMAGE_LAYOUT_SHARED_PRESENT_KHR : VK_IMAGE_LAYOUT_PRESENT_SRC_KHR;
}

RgbImage read_image(const Device& device, VkQueue queue, uint32_t queue_family,
                    const PresentedImage& source, std::span<const VkSemaphore> waits) {
  const std::optional<PixelLayout> layout = layout_of(source.format);
  if (!layout) {
    throw Error("screenshots of " + api::to_string(source.format) + " are not supported");
  }
  const size_t texel_count = size_t{source.extent.width} * source.extent.height;
  const VkDeviceSize size = VkDeviceSize{texel_count} * layout->bytes;
  Staging staging{device};
  staging.create_buffer(size);
  VkCommandBuffer commands = staging.create_commands(queue_family);
  record_copy(device.functions, commands, source, staging.buffer);
  void* texels = nullptr;
  require(device.call<vkMapMemory>(staging.memory, 0U, VK_WHOLE_SIZE, 0U, &texels), "vkMapMemory");

  WaitingBatch batch(waits);
  batch.info.commandBufferCount = 1;
  batch.info.pCommandBuffers = &commands;
  batch.info.signalSemaphoreCount = batch.info.waitSemaphoreCount;
  batch.info.pSignalSemaphores = batch.info.pWaitSemaphores;
  const QueueFence copied(device, queue, {&batch.info, 1});
  require(copied.wait(), "vkWaitForFences");
  const VkMappedMemoryRange all{VK_STRUCTURE_TYPE_MAPPED_MEMORY_RANGE, nullptr, staging.memory, 0,
                                VK_WHOLE_SIZE};
  require(device.call<vkInvalidateMappedMemoryRanges>(1U, &all), "vkInvalidateMappedMemoryRanges");
  return {source.extent.width, source.extent.height,
          to_rgb(static_cast<const std::byte*>(texels), texel_count, *layout)};
}

}  // namespace vkreel::gpu
