// Which parts of a descriptor update or a sampler Vulkan reads.
#include "trace_format/api/descriptors.h"

#include "generated/codec_rules.h"
#include "trace_format/codec/template_writes.h"

namespace vkreel::codec::rules {
namespace {

using api::DescriptorData;

struct PushTarget {
  VkPipelineLayout layout;
  uint32_t set;
};

template <typename... Pushes>
std::optional<PushTarget> target_in(const FieldContext& site) {
  std::optional<PushTarget> target;
  const auto take = [&](const auto* push) {
    if (push != nullptr) {
      target = PushTarget{push->layout, push->set};
    }
  };
  (take(site.within<Pushes>()), ...);
  return target;
}

std::optional<PushTarget> push_target(const FieldContext& site) {
  return target_in<api::args::vkCmdPushDescriptorSet, api::args::vkCmdPushDescriptorSetWithTemplate,
                   VkPushDescriptorSetInfo, VkPushDescriptorSetWithTemplateInfo>(site);
}

DescriptorData written_data(const FieldContext& site) {
  return api::data_of(site.owner<VkWriteDescriptorSet>().descriptorType);
}

template <typename Update>
Elements expand(const FieldContext& site, const Update& update, VkDescriptorSet set) {
  const auto writes = expand_template(site.program.entries_of(update.descriptorUpdateTemplate),
                                      update.pData, set, site.scratch);
  return {writes.data(), writes.size()};
}

}  // namespace

bool writes_to_set(const FieldContext& site) { return !push_target(site); }
bool writes_images(const FieldContext& site) { return written_data(site) == DescriptorData::Image; }
bool writes_buffers(const FieldContext& site) {
  return written_data(site) == DescriptorData::Buffer;
}

bool writes_texel_buffers(const FieldContext& site) {
  return written_data(site) == DescriptorData::TexelBuffer;
}

bool writes_image_view(const FieldContext& site) {
  const auto* write = site.within<VkWriteDescriptorSet>();
  return write == nullptr || write->descriptorType != VK_DESCRIPTOR_TYPE_SAMPLER;
}

bool writes_sampler(const FieldContext& site) {
  const auto* write = site.within<VkWriteDescriptorSet>();
  if (write == nullptr) {
    return true;
  }
  if (write->descriptorType != VK_DESCRIPTOR_TYPE_SAMPLER &&
      write->descriptorType != VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER) {
    return false;
  }
  if (const auto push = push_target(site)) {
    return !site.program.layout_has_immutable_sampler(push->layout, push->set, write->dstBinding);
  }
  return !site.program.set_has_immutable_sampler(write->dstSet, write->dstBinding);
}

bool has_entry_stride(const FieldContext& site) {
  return api::data_of(site.owner<VkDescriptorUpdateTemplateEntry>().descriptorType) !=
         DescriptorData::InlineBytes;
}

bool uses_border(const FieldContext& site) {
  const auto* sampler = site.within<VkSamplerCreateInfo>();
  constexpr auto kBorder = VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER;
  return sampler->addressModeU == kBorder || sampler->addressModeV == kBorder ||
         sampler->addressModeW == kBorder;
}

// A driver may read maxAnisotropy and ignore anisotropyEnable, so a plausible level is kept.
bool has_anisotropy(const FieldContext& site) {
  constexpr std::array kUsualLevels{1.0F, 2.0F, 4.0F, 8.0F, 16.0F};
  const auto& sampler = site.owner<VkSamplerCreateInfo>();
  return sampler.anisotropyEnable != VK_FALSE ||
         std::ranges::count(kUsualLevels, sampler.maxAnisotropy) != 0;
}

Elements template_writes(const FieldContext& site) {
  if (const auto* update = site.within<api::args::vkUpdateDescriptorSetWithTemplate>()) {
    return expand(site, *update, update->descriptorSet);
  }
  if (const auto* push = site.within<VkPushDescriptorSetWithTemplateInfo>()) {
    return expand(site, *push, VK_NULL_HANDLE);
  }
  return expand(site, site.owner<api::args::vkCmdPushDescriptorSetWithTemplate>(), VK_NULL_HANDLE);
}

}  // namespace vkreel::codec::rules
