#include "replay/portability/formats.h"

#include <fmt/format.h>

#include "replay/portability/fields.h"
#include "trace_format/api/profile.h"
#include "trace_format/codec/walk.h"
#include "vk_common/tiling.h"
#include "vk_common/transfers.h"
#include "vk_common/usage.h"

namespace vkreel::portability {
namespace {

namespace args = api::args;
using codec::if_is;

// Empty if the GPU can make such an image.
std::string why_unsupported(const GpuCapabilities& gpu, const VkImageCreateInfo& info) {
  const std::string images = (info.tiling == VK_IMAGE_TILING_LINEAR ? "linear " : "") +
                             api::to_string(info.format) + " images";
  if (api::features_for(info.tiling, gpu.format(info.format)) == 0) {
    return images;
  }
  const std::optional<VkImageFormatProperties> most = gpu.image_limits(info);
  if (!most) {
    return images + " of type " + api::enum_text("VkImageType", info.imageType) + " for " +
           api::flags_text(*api::find_enum("VkImageUsageFlagBits"), info.usage);
  }
  if ((most->sampleCounts & info.samples) == 0) {
    return fmt::format("{} with {} samples", images, static_cast<uint32_t>(info.samples));
  }
  const auto [width, height, depth] = info.extent;
  if (width > most->maxExtent.width || height > most->maxExtent.height ||
      depth > most->maxExtent.depth) {
    return fmt::format("{} of {} x {} x {}", images, width, height, depth);
  }
  if (info.mipLevels > most->maxMipLevels) {
    return fmt::format("{} with {} levels", images, info.mipLevels);
  }
  return info.arrayLayers > most->maxArrayLayers
             ? fmt::format("{} with {} layers", images, info.arrayLayers)
             : "";
}

}  // namespace

std::map<VkFormat, VkFormat> depth_fallbacks(const GpuCapabilities& gpu) {
  // Each row is a format, then its fallbacks in order. Losing precision is the last resort, and
  // never goes down to 16 bits.
  constexpr std::array<VkFormat, 3> kChoices[] = {
      {VK_FORMAT_D16_UNORM_S8_UINT, VK_FORMAT_D24_UNORM_S8_UINT, VK_FORMAT_D32_SFLOAT_S8_UINT},
      {VK_FORMAT_D24_UNORM_S8_UINT, VK_FORMAT_D32_SFLOAT_S8_UINT},
      {VK_FORMAT_D32_SFLOAT_S8_UINT, VK_FORMAT_D24_UNORM_S8_UINT},
      {VK_FORMAT_X8_D24_UNORM_PACK32, VK_FORMAT_D32_SFLOAT},
      {VK_FORMAT_D32_SFLOAT, VK_FORMAT_X8_D24_UNORM_PACK32}};
  std::map<VkFormat, VkFormat> fallbacks;
  for (const auto& choices : kChoices) {
    const auto* found = std::ranges::find_if(choices, [&](VkFormat format) {
      return (gpu.format(format).optimalTilingFeatures & api::kAttachmentFeatures) != 0;
    });
    if (found != choices.begin() && found != choices.end()) {
      fallbacks[choices[0]] = *found;
    }
  }
  return fallbacks;
}

VkImageUsageFlags unsupported_usage(const GpuCapabilities& gpu, const VkImageCreateInfo& info) {
  return api::unsupported_usage({info.format, info.imageType, info.tiling, info.usage, info.flags},
                                gpu.format(info.format));
}

void replace_modifier_tiling(const api::StructInfo& type, void* arguments) {
  const auto* create = if_is<args::vkCreateImage>(type, arguments);
  if (create != nullptr && create->pCreateInfo != nullptr) {
    auto& info = const_cast<VkImageCreateInfo&>(*create->pCreateInfo);
    info.tiling = common::tiling_of(info) == common::Tiling::Linear ? VK_IMAGE_TILING_LINEAR
                                                                    : VK_IMAGE_TILING_OPTIMAL;
  }
}

VkImageCreateInfo image_for(const VkSwapchainCreateInfoKHR& swapchain) {
  auto info = api::make<VkImageCreateInfo>();
  if ((swapchain.flags & VK_SWAPCHAIN_CREATE_MUTABLE_FORMAT_BIT_KHR) != 0) {
    info.flags = VK_IMAGE_CREATE_MUTABLE_FORMAT_BIT | VK_IMAGE_CREATE_EXTENDED_USAGE_BIT;
  }
  info.imageType = VK_IMAGE_TYPE_2D;
  info.format = swapchain.imageFormat;
  info.extent = {swapchain.imageExtent.width, swapchain.imageExtent.height, 1};
  info.mipLevels = 1;
  info.arrayLayers = swapchain.imageArrayLayers;
  info.samples = VK_SAMPLE_COUNT_1_BIT;
  info.usage =
      VK_IMAGE_USAGE_TRANSFER_SRC_BIT | static_cast<VkImageUsageFlags>(common::usage_of(swapchain));
  info.sharingMode = swapchain.imageSharingMode;
  return info;
}

void FormatRequirements::create_image(VkImageCreateInfo info, ObjectId id) {
  const VkFormat recorded = info.format;
  info.format = plan_.format(recorded);
  const VkImageUsageFlags dropped = unsupported_usage(plan_.gpu, info);

  for (auto [name, flags] : {std::pair("usage", &info.usage), std::pair("flags", &info.flags)}) {
    plan_.missing.for_each_in(
        *field_named(api::describe<VkImageCreateInfo>(), name),
        std::as_writable_bytes(std::span(flags, 1)),
        [flags](const MissingApi::Value& missing, void*) { *flags &= ~missing.value; });
  }
  info.usage = usage_without(info.usage, dropped);
  if (const std::string missing = why_unsupported(plan_.gpu, info); !missing.empty()) {
    report_.add(missing);
    return;
  }
  MissingFeatures absent{recorded,
                         ~api::features_for(info.tiling, plan_.gpu.format(info.format)) &
                             (VK_FORMAT_FEATURE_BLIT_SRC_BIT | VK_FORMAT_FEATURE_BLIT_DST_BIT |
                              VK_FORMAT_FEATURE_SAMPLED_IMAGE_FILTER_LINEAR_BIT),
                         info.format != recorded};
  for (const auto& [usage, features] : api::kUsageFeatures) {
    absent.features |= (dropped & usage) != 0 ? features : 0;
  }
  if (absent.features != 0 || absent.is_replaced) {
    missing_[id] = absent;
  }
  if (absent.is_replaced) {
    replaced_depth_ = recorded;
    note_depth_bias(false);
  }
}

// A constant depth bias is in units of the format's smallest step, which for a float format depends
// on the depth. So the bias means something else in a replaced format.
void FormatRequirements::note_depth_bias(bool has_bias) {
  biases_depth_ |= has_bias;
  if (biases_depth_ && replaced_depth_) {
    report_.add(api::to_string(*replaced_depth_) + " for the meaning of its depth bias", false);
  }
}

void FormatRequirements::inherit(ObjectId from, ObjectId to) {
  if (const auto found = missing_.find(from); found != missing_.end()) {
    missing_[to] = found->second;
  }
}

void FormatRequirements::use(uint64_t image_or_view, VkFormatFeatureFlags any_of, const char* how,
                             bool is_hard) {
  const auto found = missing_.find(static_cast<ObjectId>(image_or_view));
  if (found != missing_.end() && (found->second.features & any_of) != 0) {
    report_.add(api::to_string(found->second.format) + how, is_hard);
  }
}

void FormatRequirements::use_in_buffer(VkFormat format, VkFormatFeatureFlags any_of,
                                       const char* how) {
  if ((plan_.gpu.format(format).bufferFeatures & any_of) == 0) {
    report_.add(api::to_string(format) + how);
  }
}

void FormatRequirements::use_descriptors(const VkWriteDescriptorSet& write) {
  for (const VkDescriptorImageInfo& image : api::items(write.pImageInfo, write.descriptorCount)) {
    const uint64_t view = api::handle_value(image.imageView);
    switch (write.descriptorType) {
      case VK_DESCRIPTOR_TYPE_STORAGE_IMAGE:
        use(view, VK_FORMAT_FEATURE_STORAGE_IMAGE_BIT, " as a storage image");
        break;
      case VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT:
        use(view, api::kAttachmentFeatures, " as an attachment");
        break;
      default: use(view, VK_FORMAT_FEATURE_SAMPLED_IMAGE_BIT, " as a sampled image"); break;
    }
    if (filtering_samplers_.contains(codec::id_of(image.sampler))) {
      use(view, VK_FORMAT_FEATURE_SAMPLED_IMAGE_FILTER_LINEAR_BIT, " with linear filtering", false);
    }
  }
  const bool stores = write.descriptorType == VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER;
  for (VkBufferView view : api::items(write.pTexelBufferView, write.descriptorCount)) {
    use(api::handle_value(view),
        stores ? VK_FORMAT_FEATURE_STORAGE_TEXEL_BUFFER_BIT
               : VK_FORMAT_FEATURE_UNIFORM_TEXEL_BUFFER_BIT,
        stores ? " in a storage texel buffer" : " in a uniform texel buffer");
  }
}

void FormatRequirements::check_transfers(api::Command command, const void* arguments) {
  using Kind = common::Transfer::Kind;
  const auto check = [this](const common::Transfer& transfer) {
    const common::ImageRegion& source = transfer.src_image;
    const common::ImageRegion& target = transfer.dst_image;
    if (transfer.kind == Kind::Blit) {
      use(api::handle_value(source.image), VK_FORMAT_FEATURE_BLIT_SRC_BIT,
          " as the source of a blit");
      use(api::handle_value(target.image), VK_FORMAT_FEATURE_BLIT_DST_BIT,
          " as the target of a blit");
    }
    // The depth of a replaced format would have the wrong bytes in memory.
    const common::ImageRegion& texels = transfer.src ? target : source;
    if (const auto found = missing_.find(codec::id_of(texels.image));
        (transfer.src || transfer.dst) && found != missing_.end() && found->second.is_replaced &&
        (texels.subresources.aspectMask & VK_IMAGE_ASPECT_DEPTH_BIT) != 0) {
      report_.add(api::to_string(found->second.format) + " in a copy between an image and memory");
    }
  };
  if (!missing_.empty()) {
    common::for_each_transfer(
        command, arguments, [](VkImage) { return codec::ImageShape(); }, check);
  }
}

void FormatRequirements::visit(const api::StructInfo& type, void* value) {
  const auto attach = [this](const VkImageView* views, size_t count) {
    for (VkImageView view : api::items(views, count)) {
      use(api::handle_value(view), api::kAttachmentFeatures, " as an attachment");
    }
  };
  if (const auto* image = if_is<args::vkCreateImage>(type, value)) {
    if (image->pCreateInfo != nullptr && image->pImage != nullptr) {
      create_image(*image->pCreateInfo, codec::id_of(*image->pImage));
    }
  } else if (const auto* swapchain = if_is<args::vkCreateSwapchainKHR>(type, value)) {
    if (swapchain->pCreateInfo != nullptr && swapchain->pSwapchain != nullptr) {
      create_image(image_for(*swapchain->pCreateInfo), codec::id_of(*swapchain->pSwapchain));
    }
  } else if (const auto* get = if_is<args::vkGetSwapchainImagesKHR>(type, value)) {
    for (VkImage each :
         api::items(get->pSwapchainImages,
                    codec::Arena::count_of(static_cast<const void*>(get->pSwapchainImages)))) {
      inherit(codec::id_of(get->swapchain), codec::id_of(each));
    }
  } else if (const auto* view = if_is<args::vkCreateImageView>(type, value)) {
    if (view->pCreateInfo != nullptr && view->pView != nullptr) {
      inherit(codec::id_of(view->pCreateInfo->image), codec::id_of(*view->pView));
    }
  } else if (const auto* write = if_is<VkWriteDescriptorSet>(type, value)) {
    use_descriptors(*write);
  } else if (const auto* framebuffer = if_is<VkFramebufferCreateInfo>(type, value)) {
    attach(framebuffer->pAttachments, framebuffer->attachmentCount);
  } else if (const auto* imageless = if_is<VkRenderPassAttachmentBeginInfo>(type, value)) {
    attach(imageless->pAttachments, imageless->attachmentCount);
  } else if (const auto* rendering = if_is<VkRenderingAttachmentInfo>(type, value)) {
    attach(&rendering->imageView, 1);
  } else if (const auto* texels = if_is<args::vkCreateBufferView>(type, value)) {
    if (texels->pCreateInfo != nullptr && texels->pView != nullptr) {
      constexpr VkFormatFeatureFlags kEither =
          VK_FORMAT_FEATURE_UNIFORM_TEXEL_BUFFER_BIT | VK_FORMAT_FEATURE_STORAGE_TEXEL_BUFFER_BIT;
      const VkFormat format = texels->pCreateInfo->format;
      use_in_buffer(format, kEither, " in a texel buffer");
      if (const VkFormatFeatureFlags lacking = kEither & ~plan_.gpu.format(format).bufferFeatures;
          lacking != 0 && lacking != kEither) {
        missing_[codec::id_of(*texels->pView)] = {format, lacking, false};
      }
    }
  } else if (const auto* sampler = if_is<args::vkCreateSampler>(type, value)) {
    const VkSamplerCreateInfo* info = sampler->pCreateInfo;
    if (info != nullptr && sampler->pSampler != nullptr && info->compareEnable == VK_FALSE &&
        (info->magFilter == VK_FILTER_LINEAR || info->minFilter == VK_FILTER_LINEAR)) {
      filtering_samplers_.insert(codec::id_of(*sampler->pSampler));
    }
  } else if (const auto* raster = if_is<VkPipelineRasterizationStateCreateInfo>(type, value)) {
    note_depth_bias(raster->depthBiasEnable != VK_FALSE && raster->depthBiasConstantFactor != 0);
  } else if (const auto* bias = if_is<args::vkCmdSetDepthBias>(type, value)) {
    note_depth_bias(bias->depthBiasConstantFactor != 0);
  } else if (const auto* vertex = if_is<VkVertexInputAttributeDescription>(type, value)) {
    use_in_buffer(vertex->format, VK_FORMAT_FEATURE_VERTEX_BUFFER_BIT, " in a vertex buffer");
  } else if (const auto* dynamic = if_is<VkVertexInputAttributeDescription2EXT>(type, value)) {
    use_in_buffer(dynamic->format, VK_FORMAT_FEATURE_VERTEX_BUFFER_BIT, " in a vertex buffer");
  }
}

}  // namespace vkreel::portability
