#include "tests/layers/disguise/linear_image.h"

#include "tests/layers/disguise/disguise.h"
#include "trace_format/api/texels.h"

namespace vkreel::test::disguise {
namespace {

api::TexelRows rows_of_image(const VkImageCreateInfo& info) {
  return api::rows_of({info.format, VK_IMAGE_ASPECT_COLOR_BIT, info.extent, 1, 0, 0});
}

}  // namespace

std::optional<VkSubresourceLayout> disguised_layout(const VkImageCreateInfo& info) {
  const api::FormatInfo* format = api::find_format(info.format);
  if (info.tiling != VK_IMAGE_TILING_LINEAR || info.mipLevels != 1 || info.arrayLayers != 1 ||
      info.extent.depth != 1 || format == nullptr || format->planes[0] != VK_FORMAT_UNDEFINED ||
      format->depth_bits != 0 || format->has_stencil) {
    return std::nullopt;
  }
  const api::TexelRows rows = rows_of_image(info);
  const uint64_t pitch = round_up(rows.bytes + 1, look().pitch_alignment);
  return VkSubresourceLayout{look().first_row, pitch * rows.count, pitch, 0, 0};
}

LinearImage::LinearImage(VkDevice device, const VkImageCreateInfo& info,
                         const VkSubresourceLayout& layout)
    : device_(device), layout_(layout), row_bytes_(rows_of_image(info).bytes) {}

LinearImage::~LinearImage() { next<vkFreeMemory>(device_, hidden_, nullptr); }

VkResult LinearImage::bind(VkImage image, std::byte* seen) {
  VkMemoryRequirements needs{};
  next<vkGetImageMemoryRequirements>(device_, image, &needs);
  const VkMemoryAllocateInfo info{VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, nullptr, needs.size, 0};
  if (const VkResult result = next<vkAllocateMemory>(device_, &info, nullptr, &hidden_);
      result != VK_SUCCESS) {
    return result;
  }
  next<vkMapMemory>(device_, hidden_, 0U, VK_WHOLE_SIZE, 0U, reinterpret_cast<void**>(&real_));
  std::memset(real_, 0, needs.size);
  const VkImageSubresource colour{VK_IMAGE_ASPECT_COLOR_BIT, 0, 0};
  VkSubresourceLayout real{};
  next<vkGetImageSubresourceLayout>(device_, image, &colour, &real);
  seen_ = seen + layout_.offset;
  real_ += real.offset;
  real_pitch_ = real.rowPitch;
  last_.resize(row_bytes_ * (layout_.size / layout_.rowPitch));
  return next<vkBindImageMemory>(device_, image, hidden_, 0U);
}

void LinearImage::copy_rows(bool to_device) {
  for (uint64_t row = 0; row * row_bytes_ < last_.size(); ++row) {
    std::byte* seen = seen_ + row * layout_.rowPitch;
    std::byte* real = real_ + row * real_pitch_;
    std::byte* last = &last_[row * row_bytes_];
    if (std::memcmp(to_device ? seen : real, last, row_bytes_) != 0) {
      std::memcpy(last, to_device ? seen : real, row_bytes_);
      std::memcpy(to_device ? real : seen, last, row_bytes_);
    }
  }
}

}  // namespace vkreel::test::disguise
