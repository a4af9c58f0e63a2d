#include "trace_format/container/image_state.h"

#include "trace_format/api/texels.h"
#include "trace_format/limits.h"

namespace vkreel::trace {
namespace {

// Every texel block size divides this, so a slab's offset is a valid bufferOffset for a copy.
constexpr uint64_t kSlabAlignment = 96;

VkExtent3D slab_extent(const ImageForm& image, uint32_t level, VkImageAspectFlags aspect) {
  uint32_t x_shift = level;
  uint32_t y_shift = level;
  if (aspect > VK_IMAGE_ASPECT_PLANE_0_BIT) {
    const std::string name = api::to_string(image.format);
    x_shift += name.find("_444_") == std::string::npos ? 1 : 0;
    y_shift += name.find("_420_") != std::string::npos ? 1 : 0;
  }
  return {std::max(image.extent.width >> x_shift, 1U), std::max(image.extent.height >> y_shift, 1U),
          std::max(image.extent.depth >> level, 1U)};
}

}  // namespace

VkImageAspectFlags copied_aspects(VkFormat format) {
  const api::FormatInfo* info = api::find_format(format);
  if (info == nullptr) {
    return VK_IMAGE_ASPECT_COLOR_BIT;
  }
  VkImageAspectFlags aspects = info->depth_bits != 0 ? VK_IMAGE_ASPECT_DEPTH_BIT : 0;
  if (format >= VK_FORMAT_S8_UINT && format <= VK_FORMAT_D32_SFLOAT_S8_UINT) {
    aspects |= VK_IMAGE_ASPECT_STENCIL_BIT;
  }
  for (size_t plane = 0; plane < info->planes.size(); ++plane) {
    aspects |=
        info->planes[plane] != VK_FORMAT_UNDEFINED ? VK_IMAGE_ASPECT_PLANE_0_BIT << plane : 0;
  }
  return aspects != 0 ? aspects : VkImageAspectFlags{VK_IMAGE_ASPECT_COLOR_BIT};
}

Slabs slabs_of(const ImageForm& image, std::span<const fb::ImagePart> parts) {
  constexpr uint32_t kLongestSide = 1U << 18U;
  constexpr uint32_t kMostLevels = 20;
  if (std::max({image.extent.width, image.extent.height, image.extent.depth}) > kLongestSide ||
      image.samples > VK_SAMPLE_COUNT_64_BIT ||
      std::ranges::any_of(parts, [](auto& part) { return part.level() >= kMostLevels; })) {
    throw Error("an image's size is out of range");
  }
  Slabs slabs;
  for (const fb::ImagePart& part : parts) {
    for (uint32_t rest = part.stored() & copied_aspects(image.format); rest != 0;
         rest &= rest - 1) {
      const auto aspect = static_cast<VkImageAspectFlagBits>(rest & -rest);
      const VkExtent3D extent = slab_extent(image, part.level(), aspect);
      const uint64_t size = api::rows_of({image.format, aspect, extent, 1, 0, 0}).span_bytes();
      for (uint32_t sample = 0; sample < image.samples; ++sample) {
        slabs.all.push_back({&part, aspect, sample, extent, slabs.bytes, size});
        slabs.bytes += (size + kSlabAlignment - 1) / kSlabAlignment * kSlabAlignment;
        if (slabs.bytes > limits::kRecordBytes) {
          throw Error("one level of one layer of an image has more than 1 GiB");
        }
      }
    }
  }
  return slabs;
}

}  // namespace vkreel::trace
