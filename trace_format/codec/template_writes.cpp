#include "trace_format/codec/template_writes.h"

#include "trace_format/api/descriptors.h"

namespace vkreel::codec {
namespace {

using api::DescriptorData;

struct ByteRange {
  size_t begin;
  size_t end;
};

// An image descriptor may be cut short by the end of the program's data.
ByteRange meaningful_bytes(VkDescriptorType type) {
  if (api::data_of(type) != DescriptorData::Image) {
    return {0, api::descriptor_size(type)};
  }
  constexpr size_t kView = offsetof(VkDescriptorImageInfo, imageView);
  constexpr size_t kEnd = offsetof(VkDescriptorImageInfo, imageLayout) + sizeof(VkImageLayout);
  switch (type) {
    case VK_DESCRIPTOR_TYPE_SAMPLER: return {0, kView};
    case VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER: return {0, kEnd};
    default: return {kView, kEnd};
  }
}

void* gather(const VkDescriptorUpdateTemplateEntry& entry, const std::byte* data, Arena& arena) {
  const size_t size = api::descriptor_size(entry.descriptorType);
  const bool is_inline = api::data_of(entry.descriptorType) == DescriptorData::InlineBytes;
  const size_t stride = is_inline ? 1 : entry.stride;
  const auto [begin, end] = meaningful_bytes(entry.descriptorType);
  auto* packed = static_cast<std::byte*>(arena.allocate(entry.descriptorCount, size));
  for (size_t i = 0; i < entry.descriptorCount; ++i) {
    std::memcpy(packed + i * size + begin, data + entry.offset + i * stride + begin, end - begin);
  }
  return packed;
}

// These structs all consist of a count and an array.
template <typename Link, typename Element>
const void* link_to(const void* descriptors, uint32_t count, Arena& arena) {
  return arena.copy(
      Link{api::describe<Link>().s_type, nullptr, count, static_cast<const Element*>(descriptors)});
}

void attach(VkWriteDescriptorSet& write, const void* descriptors, Arena& arena) {
  const uint32_t count = write.descriptorCount;
  switch (api::data_of(write.descriptorType)) {
    case DescriptorData::Image:
      write.pImageInfo = static_cast<const VkDescriptorImageInfo*>(descriptors);
      break;
    case DescriptorData::Buffer:
      write.pBufferInfo = static_cast<const VkDescriptorBufferInfo*>(descriptors);
      break;
    case DescriptorData::TexelBuffer:
      write.pTexelBufferView = static_cast<const VkBufferView*>(descriptors);
      break;
    case DescriptorData::InlineBytes:
      write.pNext =
          link_to<VkWriteDescriptorSetInlineUniformBlock, void>(descriptors, count, arena);
      break;
    case DescriptorData::Structure:
      write.pNext =
          link_to<VkWriteDescriptorSetAccelerationStructureKHR, VkAccelerationStructureKHR>(
              descriptors, count, arena);
      break;
    case DescriptorData::StructureNV:
      write.pNext = link_to<VkWriteDescriptorSetAccelerationStructureNV, VkAccelerationStructureNV>(
          descriptors, count, arena);
      break;
    case DescriptorData::PartitionedStructure:
      write.pNext =
          link_to<VkWriteDescriptorSetPartitionedAccelerationStructureNV, VkDeviceAddress>(
              descriptors, count, arena);
      break;
    case DescriptorData::Tensor:
      write.pNext =
          link_to<VkWriteDescriptorSetTensorARM, VkTensorViewARM>(descriptors, count, arena);
      break;
    case DescriptorData::None: break;
  }
}

}  // namespace

std::span<VkWriteDescriptorSet> expand_template(
    std::span<const VkDescriptorUpdateTemplateEntry> entries, const void* data, VkDescriptorSet set,
    Arena& arena) {
  const auto writes = arena.allocate<VkWriteDescriptorSet>(data != nullptr ? entries.size() : 0);
  for (size_t i = 0; i < writes.size(); ++i) {
    const VkDescriptorUpdateTemplateEntry& entry = entries[i];
    VkWriteDescriptorSet& write = writes[i];
    write.sType = VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET;
    write.dstSet = set;
    write.dstBinding = entry.dstBinding;
    write.dstArrayElement = entry.dstArrayElement;
    write.descriptorCount = entry.descriptorCount;
    write.descriptorType = entry.descriptorType;
    attach(write, gather(entry, static_cast<const std::byte*>(data), arena), arena);
  }
  return writes;
}

}  // namespace vkreel::codec
