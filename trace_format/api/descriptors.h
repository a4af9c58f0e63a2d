// Where each type of descriptor keeps its data, in a write and in a template.
#pragma once

#include "trace_format/api/access.h"

namespace vkreel::api {

enum class DescriptorData : uint8_t {
  None,
  Image,
  Buffer,
  TexelBuffer,
  InlineBytes,
  Structure,
  StructureNV,
  PartitionedStructure,
  Tensor,
};

constexpr DescriptorData data_of(VkDescriptorType type) {
  switch (type) {
    case VK_DESCRIPTOR_TYPE_SAMPLER:
    case VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER:
    case VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE:
    case VK_DESCRIPTOR_TYPE_STORAGE_IMAGE:
    case VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT:
    case VK_DESCRIPTOR_TYPE_SAMPLE_WEIGHT_IMAGE_QCOM:
    case VK_DESCRIPTOR_TYPE_BLOCK_MATCH_IMAGE_QCOM: return DescriptorData::Image;
    case VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER:
    case VK_DESCRIPTOR_TYPE_STORAGE_BUFFER:
    case VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC:
    case VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC: return DescriptorData::Buffer;
    case VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER:
    case VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER: return DescriptorData::TexelBuffer;
    case VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK: return DescriptorData::InlineBytes;
    case VK_DESCRIPTOR_TYPE_ACCELERATION_STRUCTURE_KHR: return DescriptorData::Structure;
    case VK_DESCRIPTOR_TYPE_ACCELERATION_STRUCTURE_NV: return DescriptorData::StructureNV;
    case VK_DESCRIPTOR_TYPE_PARTITIONED_ACCELERATION_STRUCTURE_NV:
      return DescriptorData::PartitionedStructure;
    case VK_DESCRIPTOR_TYPE_TENSOR_ARM: return DescriptorData::Tensor;
    default: return DescriptorData::None;
  }
}

// The type of object that such a descriptor holds, apart from its sampler.
constexpr HandleType held_by(DescriptorData data) {
  switch (data) {
    case DescriptorData::Image: return HandleType::VkImageView;
    case DescriptorData::Buffer: return HandleType::VkBuffer;
    case DescriptorData::TexelBuffer: return HandleType::VkBufferView;
    case DescriptorData::Structure: return HandleType::VkAccelerationStructureKHR;
    case DescriptorData::StructureNV: return HandleType::VkAccelerationStructureNV;
    case DescriptorData::Tensor: return HandleType::VkTensorViewARM;
    default: return HandleType::Unknown;
  }
}

constexpr size_t descriptor_size(VkDescriptorType type) {
  switch (data_of(type)) {
    case DescriptorData::None: return 0;
    case DescriptorData::InlineBytes: return 1;
    case DescriptorData::Image: return sizeof(VkDescriptorImageInfo);
    case DescriptorData::Buffer: return sizeof(VkDescriptorBufferInfo);
    default: return sizeof(uint64_t);
  }
}

// A write's descriptors as they lie in memory, whichever array or chained struct holds them.
inline std::span<const std::byte> descriptor_bytes(const VkWriteDescriptorSet& write) {
  const auto own = [&](const auto* data) {
    return std::as_bytes(items(data, write.descriptorCount));
  };
  const auto chained = [&]<typename Link>(auto Link::* data, uint32_t Link::* count) {
    const Link* link = find_in_chain<Link>(write.pNext);
    if (link == nullptr) {
      return std::span<const std::byte>();
    }
    return items(static_cast<const std::byte*>(static_cast<const void*>(link->*data)),
                 link->*count * descriptor_size(write.descriptorType));
  };
  using Inline = VkWriteDescriptorSetInlineUniformBlock;
  using Khr = VkWriteDescriptorSetAccelerationStructureKHR;
  using Nv = VkWriteDescriptorSetAccelerationStructureNV;
  using Partitioned = VkWriteDescriptorSetPartitionedAccelerationStructureNV;
  using Tensor = VkWriteDescriptorSetTensorARM;
  switch (data_of(write.descriptorType)) {
    case DescriptorData::Image: return own(write.pImageInfo);
    case DescriptorData::Buffer: return own(write.pBufferInfo);
    case DescriptorData::TexelBuffer: return own(write.pTexelBufferView);
    case DescriptorData::InlineBytes: return chained(&Inline::pData, &Inline::dataSize);
    case DescriptorData::Structure:
      return chained(&Khr::pAccelerationStructures, &Khr::accelerationStructureCount);
    case DescriptorData::StructureNV:
      return chained(&Nv::pAccelerationStructures, &Nv::accelerationStructureCount);
    case DescriptorData::PartitionedStructure:
      return chained(&Partitioned::pAccelerationStructures,
                     &Partitioned::accelerationStructureCount);
    case DescriptorData::Tensor: return chained(&Tensor::pTensorViews, &Tensor::tensorViewCount);
    default: return {};
  }
}

}  // namespace vkreel::api
