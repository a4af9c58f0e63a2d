#include "vk_common/descriptors.h"

#include <utility>

namespace vkreel::common {
namespace {

bool has_sampler(VkDescriptorType type) {
  return type == VK_DESCRIPTOR_TYPE_SAMPLER || type == VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER;
}

uint64_t descriptors_from(const SetLayout& layout, uint64_t index) {
  return layout.descriptor_count() - std::min(index, layout.descriptor_count());
}

}  // namespace

SetLayout::SetLayout(const VkDescriptorSetLayoutCreateInfo& info) : flags(info.flags) {
  const auto* link = api::find_in_chain<VkDescriptorSetLayoutBindingFlagsCreateInfo>(info.pNext);
  const auto binding_flags = link != nullptr ? api::items(link->pBindingFlags, link->bindingCount)
                                             : std::span<const VkDescriptorBindingFlags>();
  const auto given = api::items(info.pBindings, info.bindingCount);
  for (size_t i = 0; i < given.size(); ++i) {
    const VkDescriptorSetLayoutBinding& each = given[i];
    const auto samplers = api::items(each.pImmutableSamplers,
                                     has_sampler(each.descriptorType) ? each.descriptorCount : 0);
    if (each.descriptorCount > 0) {
      bindings.push_back({each.binding,
                          each.descriptorType,
                          each.descriptorCount,
                          each.stageFlags,
                          i < binding_flags.size() ? binding_flags[i] : 0,
                          {samplers.begin(), samplers.end()}});
    }
  }
  std::ranges::sort(bindings, {}, &Binding::number);
  for (uint64_t next = 0; Binding & binding : bindings) {
    binding.first = std::exchange(next, next + binding.count);
    binding.first_dynamic_offset = dynamic_offset_count;
    dynamic_offset_count += has_dynamic_offset(binding.type) ? binding.count : 0;
    has_writable_binding |= is_writable(binding.type);
  }
}

Descriptor read_descriptor(VkDescriptorType type, Bytes bytes, const SetLayout::Binding& binding,
                           uint64_t index) {
  const api::DescriptorData data = api::data_of(type);
  Descriptor descriptor{binding, index, bytes, api::held_by(data)};
  if (data == api::DescriptorData::Image) {
    const auto image = api::load<VkDescriptorImageInfo>(bytes.data());
    descriptor.object = type != VK_DESCRIPTOR_TYPE_SAMPLER ? api::handle_value(image.imageView) : 0;
    if (has_sampler(type) && binding.immutable_samplers.empty()) {
      descriptor.sampler = image.sampler;
    }
  } else if (data == api::DescriptorData::Buffer) {
    const auto buffer = api::load<VkDescriptorBufferInfo>(bytes.data());
    descriptor.object = api::handle_value(buffer.buffer);
    descriptor.offset = buffer.offset;
    descriptor.range = buffer.range;
  } else if (descriptor.object_type != api::HandleType::Unknown) {
    descriptor.object = api::load<uint64_t>(bytes.data());
  }
  return descriptor;
}

DescriptorCopy::DescriptorCopy(const SetLayout& from, const SetLayout& to,
                               const VkCopyDescriptorSet& copy)
    : source(from.index_of(copy.srcBinding, copy.srcArrayElement)),
      target(to.index_of(copy.dstBinding, copy.dstArrayElement)),
      count(std::min({uint64_t{copy.descriptorCount}, descriptors_from(from, source),
                      descriptors_from(to, target)})) {}

}  // namespace vkreel::common
