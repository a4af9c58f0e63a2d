// Lengths and gaps that follow from a format, a type or another struct.
#include "generated/codec_rules.h"
#include "trace_format/api/access.h"
#include "trace_format/api/texels.h"

namespace vkreel::codec::rules {
namespace {

// A copy with VK_HOST_IMAGE_COPY_MEMCPY has the driver's own layout, and counts as one long row.
template <typename Region>
api::TexelRows host_copy_rows(const FieldContext& site, VkImage image, VkHostImageCopyFlags flags) {
  const auto& region = site.owner<Region>();
  const VkImageSubresourceLayers& part = region.imageSubresource;
  const ImageShape shape = site.program.shape_of(image);
  if ((flags & VK_HOST_IMAGE_COPY_MEMCPY_BIT) != 0) {
    const VkImageSubresource first{part.aspectMask, part.mipLevel, part.baseArrayLayer};
    return {.bytes = site.program.raw_copy_size(image, first) * shape.layers_in(part),
            .count = 1,
            .slices = 1};
  }
  return api::rows_of({shape.format, part.aspectMask, region.imageExtent, shape.layers_in(part),
                       region.memoryRowLength, region.memoryImageHeight});
}

api::TexelRows upload_rows(const FieldContext& site) {
  const auto* copy = site.within<VkCopyMemoryToImageInfo>();
  return copy != nullptr ? host_copy_rows<VkMemoryToImageCopy>(site, copy->dstImage, copy->flags)
                         : api::TexelRows{};
}

api::TexelRows download_rows(const FieldContext& site) {
  const auto* copy = site.within<VkCopyImageToMemoryInfo>();
  return copy != nullptr ? host_copy_rows<VkImageToMemoryCopy>(site, copy->srcImage, copy->flags)
                         : api::TexelRows{};
}

void keep_rows(UsedBytes& used, const api::TexelRows& rows) {
  for (uint64_t slice = 0; slice < rows.slices; ++slice) {
    used.keep_strided(slice * rows.slice_pitch, rows.bytes, rows.count, rows.row_pitch);
  }
}

// Covers this dimension of the tensor and those inside it.
void keep_tensor(UsedBytes& used, const VkTensorDescriptionARM& tensor, uint64_t element_bytes,
                 uint32_t dimension, uint64_t offset) {
  const auto count = static_cast<uint64_t>(tensor.pDimensions[dimension]);
  const auto stride = static_cast<uint64_t>(tensor.pStrides[dimension]);
  if (dimension + 1 < tensor.dimensionCount) {
    for (uint64_t i = 0; i < count; ++i) {
      keep_tensor(used, tensor, element_bytes, dimension + 1, offset + i * stride);
    }
  } else if (stride == element_bytes) {
    used.keep(offset, count * stride);
  } else {
    used.keep_strided(offset, element_bytes, count, stride);
  }
}

VkDeviceFaultCountsEXT fault_counts(const FieldContext& site) {
  const auto* query = site.within<api::args::vkGetDeviceFaultInfoEXT>();
  return query != nullptr && query->pFaultCounts != nullptr ? *query->pFaultCounts
                                                            : VkDeviceFaultCountsEXT{};
}

uint64_t h265_sub_layers(const FieldContext& site) {
  if (const auto* sequence = site.within<StdVideoH265SequenceParameterSet>()) {
    return sequence->sps_max_sub_layers_minus1 + 1U;
  }
  const auto* video = site.within<StdVideoH265VideoParameterSet>();
  return video != nullptr ? video->vps_max_sub_layers_minus1 + 1U : 0;
}

// Returns the strings concatenated, each with its terminator.
Elements joined_strings(const FieldContext& site, std::span<const char* const> strings) {
  size_t size = 0;
  for (const char* text : strings) {
    size += (text != nullptr ? std::strlen(text) : 0) + 1;
  }
  char* joined = site.scratch.allocate<char>(size).data();
  char* end = joined;
  for (const char* text : strings) {
    end = std::ranges::copy(std::string_view(text != nullptr ? text : ""), end).out + 1;
  }
  return {joined, size};
}

}  // namespace

Elements image_upload_bytes(const FieldContext& site) {
  return {site.owner<VkMemoryToImageCopy>().pHostPointer, upload_rows(site).span_bytes()};
}

Elements image_download_bytes(const FieldContext& site) {
  return {site.owner<VkImageToMemoryCopy>().pHostPointer, download_rows(site).span_bytes()};
}

void uploaded_rows(const FieldContext& site, UsedBytes& used) {
  keep_rows(used, upload_rows(site));
}

void downloaded_rows(const FieldContext& site, UsedBytes& used) {
  if (has_outputs(site)) {
    keep_rows(used, download_rows(site));
  }
}

bool asks_about_plane(const FieldContext& site) {
  const VkImageCreateInfo* image = site.owner<VkDeviceImageMemoryRequirements>().pCreateInfo;
  return image == nullptr || (image->flags & VK_IMAGE_CREATE_DISJOINT_BIT) != 0 ||
         image->tiling == VK_IMAGE_TILING_DRM_FORMAT_MODIFIER_EXT;
}

Elements graph_constant_bytes(const FieldContext& site) {
  const auto& constant = site.owner<VkDataGraphPipelineConstantARM>();
  const auto* tensor = api::find_in_chain<VkTensorDescriptionARM>(constant.pNext);
  const api::FormatInfo* format = tensor != nullptr ? api::find_format(tensor->format) : nullptr;
  if (format == nullptr) {
    site.program.note("data graph constant of unknown size");
    return {};
  }
  const auto dimensions = api::items(tensor->pDimensions, tensor->dimensionCount);
  uint64_t size = format->block_bytes;
  for (size_t i = 0; i < dimensions.size(); ++i) {
    if (dimensions[i] <= 0) {
      return {};
    }
    const auto extent = static_cast<uint64_t>(dimensions[i]);
    size = tensor->pStrides != nullptr
               ? size + (extent - 1) * static_cast<uint64_t>(tensor->pStrides[i])
               : size * extent;
  }
  return {constant.pConstantData, size};
}

// This runs only for a constant with data, which implies a description with a known format.
void graph_constant_elements(const FieldContext& site, UsedBytes& used) {
  const auto& tensor = *api::find_in_chain<VkTensorDescriptionARM>(
      site.owner<VkDataGraphPipelineConstantARM>().pNext);
  if (tensor.pStrides == nullptr || api::items(tensor.pDimensions, tensor.dimensionCount).empty()) {
    used.keep_all();
  } else {
    keep_tensor(used, tensor, api::find_format(tensor.format)->block_bytes, 0, 0);
  }
}

Elements layer_setting_bytes(const FieldContext& site) {
  const auto& setting = site.owner<VkLayerSettingEXT>();
  switch (setting.type) {
    case VK_LAYER_SETTING_TYPE_STRING_EXT:
      return joined_strings(site,
                            {static_cast<const char* const*>(setting.pValues), setting.valueCount});
    case VK_LAYER_SETTING_TYPE_INT64_EXT:
    case VK_LAYER_SETTING_TYPE_UINT64_EXT:
    case VK_LAYER_SETTING_TYPE_FLOAT64_EXT:
      return {setting.pValues, setting.valueCount * uint64_t{8}};
    default: return {setting.pValues, setting.valueCount * uint64_t{4}};
  }
}

Elements fault_addresses(const FieldContext& site) {
  return {site.owner<VkDeviceFaultInfoEXT>().pAddressInfos, fault_counts(site).addressInfoCount};
}

Elements fault_vendor_infos(const FieldContext& site) {
  return {site.owner<VkDeviceFaultInfoEXT>().pVendorInfos, fault_counts(site).vendorInfoCount};
}

Elements fault_vendor_bytes(const FieldContext& site) {
  return {site.owner<VkDeviceFaultInfoEXT>().pVendorBinaryData,
          fault_counts(site).vendorBinarySize};
}

Elements h265_nal_sub_layers(const FieldContext& site) {
  const auto& hrd = site.owner<StdVideoH265HrdParameters>();
  return {hrd.pSubLayerHrdParametersNal,
          hrd.flags.nal_hrd_parameters_present_flag != 0 ? h265_sub_layers(site) : 0};
}

Elements h265_vcl_sub_layers(const FieldContext& site) {
  const auto& hrd = site.owner<StdVideoH265HrdParameters>();
  return {hrd.pSubLayerHrdParametersVcl,
          hrd.flags.vcl_hrd_parameters_present_flag != 0 ? h265_sub_layers(site) : 0};
}

}  // namespace vkreel::codec::rules
