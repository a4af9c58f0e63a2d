#include "tests/layers/disguise/requirements.h"

#include "tests/layers/disguise/disguise.h"
#include "tests/layers/disguise/linear_image.h"

namespace vkreel::test::disguise {
namespace {

uint32_t buffer_types() {
  const bool is_incoherent = !variable("DISGUISE_INCOHERENT").empty();
  return look().buffer_types &
         ~(is_incoherent ? memory_types_with(VK_MEMORY_PROPERTY_HOST_COHERENT_BIT) : 0);
}

// The specification lets a buffer's flags raise its alignment, and its size only as a result of
// that.
uint64_t alignment_by_flags(const VkBufferCreateInfo& info) {
  return (info.flags & VK_BUFFER_CREATE_DEVICE_ADDRESS_CAPTURE_REPLAY_BIT) != 0 ? 65536
         : (usage_of(info) & VK_BUFFER_USAGE_2_TRANSFER_DST_BIT) != 0           ? 16384
         : (usage_of(info) & VK_BUFFER_USAGE_2_TRANSFER_SRC_BIT) != 0           ? 8192
                                                                                : 1;
}

uint64_t size_factor_by_usage(const VkImageCreateInfo& info) {
  constexpr VkImageUsageFlags kCostly = VK_IMAGE_USAGE_TRANSFER_SRC_BIT |
                                        VK_IMAGE_USAGE_TRANSFER_DST_BIT |
                                        VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_STORAGE_BIT;
  const auto* stencil = api::find_in_chain<VkImageStencilUsageCreateInfo>(&info);
  const VkImageUsageFlags usage = info.usage | (stencil != nullptr ? stencil->stencilUsage : 0);
  return 1 + std::popcount(usage & kCostly);
}

}  // namespace

VkBufferUsageFlags2 usage_of(const VkBufferCreateInfo& info) {
  const auto* wider = api::find_in_chain<VkBufferUsageFlags2CreateInfo>(&info);
  return wider != nullptr ? wider->usage : info.usage;
}

Requirements::Requirements(const VkBufferCreateInfo& info)
    : is_sparse_((info.flags & VK_BUFFER_CREATE_SPARSE_BINDING_BIT) != 0),
      types_(buffer_types()),
      alignment_(look().buffer_alignment) {
  if (has(Trait::FlagRequirements)) {
    alignment_ = std::max(alignment_, alignment_by_flags(info));
  }
}

Requirements::Requirements(const VkImageCreateInfo& info)
    : is_sparse_((info.flags & VK_IMAGE_CREATE_SPARSE_BINDING_BIT) != 0),
      is_optimal_(info.tiling != VK_IMAGE_TILING_LINEAR),
      types_(is_optimal_ ? look().optimal_image_types : look().buffer_types),
      alignment_(look().image_alignment) {
  if (const auto layout = disguised_layout(info)) {
    linear_size_ = layout->offset + layout->size;
  }
  if (has(Trait::FlagRequirements) && is_optimal_) {
    alignment_ = info.flags != 0 ? 131072 : alignment_;
    size_factor_ = size_factor_by_usage(info);
  }
}

void Requirements::apply_to(VkMemoryRequirements& needs) const {
  needs.memoryTypeBits = types_;
  // A sparse resource's size and alignment say how the driver divides it into blocks.
  if (!is_sparse_) {
    const uint64_t size =
        linear_size_.value_or(is_optimal_ ? needs.size + needs.size / 4 + 1 : needs.size);
    needs.alignment = std::max(needs.alignment, alignment_);
    needs.size = round_up(size, needs.alignment) * size_factor_;
  }
}

}  // namespace vkreel::test::disguise
