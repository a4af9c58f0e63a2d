#include "gpu_support/readback.h"

#include <cmath>

#include "base/error.h"
#include "gpu_support/one_shot_commands.h"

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

}  // namespace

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
  OneShotCommands commands(device, queue, queue_family);
  VkBuffer staging = commands.create_staging_buffer(uint64_t{texel_count} * layout->bytes);
  const VkImageLayout readable = source.layout == VK_IMAGE_LAYOUT_SHARED_PRESENT_KHR
                                     ? source.layout
                                     : VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL;
  const auto change_layout = [&](VkImageLayout from, VkImageLayout to) {
    commands.barrier(std::array{
        layout_transition(source.image, {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}, from, to)});
  };
  VkBufferImageCopy region{};
  region.imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1};
  region.imageExtent = {source.extent.width, source.extent.height, 1};
  change_layout(source.layout, readable);
  commands.record<vkCmdCopyImageToBuffer>(source.image, readable, staging, 1U, &region);
  change_layout(readable, source.layout);
  commands.submit_and_wait(waits);
  return {source.extent.width, source.extent.height,
          to_rgb(commands.staged_bytes().data(), texel_count, *layout)};
}

}  // namespace vkreel::gpu
