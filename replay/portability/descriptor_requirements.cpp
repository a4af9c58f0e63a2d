#include "replay/portability/descriptor_requirements.h"

#include <fmt/format.h>

#include "base/range_set.h"
#include "trace_format/codec/walk.h"

namespace vkreel::portability {
namespace {

using codec::if_is;

struct CountLimit {
  const char* in_layout;
  const char* in_stage;  // Null for dynamic buffers, too many of which crash drivers.
  std::array<VkDescriptorType, 3> types;
};

constexpr VkDescriptorType kNoType = VK_DESCRIPTOR_TYPE_MAX_ENUM;

constexpr CountLimit kCountLimits[] = {
    {"maxDescriptorSetUniformBuffersDynamic",
     nullptr,
     {VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC, kNoType, kNoType}},
    {"maxDescriptorSetStorageBuffersDynamic",
     nullptr,
     {VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC, kNoType, kNoType}},
    {"maxDescriptorSetUniformBuffers",
     "maxPerStageDescriptorUniformBuffers",
     {VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER, VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC, kNoType}},
    {"maxDescriptorSetStorageBuffers",
     "maxPerStageDescriptorStorageBuffers",
     {VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC, kNoType}},
    {"maxDescriptorSetSamplers",
     "maxPerStageDescriptorSamplers",
     {VK_DESCRIPTOR_TYPE_SAMPLER, VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER, kNoType}},
    {"maxDescriptorSetSampledImages",
     "maxPerStageDescriptorSampledImages",
     {VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE, VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER,
      VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER}},
    {"maxDescriptorSetStorageImages",
     "maxPerStageDescriptorStorageImages",
     {VK_DESCRIPTOR_TYPE_STORAGE_IMAGE, VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER, kNoType}},
    {"maxDescriptorSetInputAttachments",
     "maxPerStageDescriptorInputAttachments",
     {VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT, kNoType, kNoType}},
};

const char* update_after_bind_feature(VkDescriptorType type) {
  switch (type) {
    case VK_DESCRIPTOR_TYPE_STORAGE_IMAGE: return "descriptorBindingStorageImageUpdateAfterBind";
    case VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER: return "descriptorBindingUniformBufferUpdateAfterBind";
    case VK_DESCRIPTOR_TYPE_STORAGE_BUFFER: return "descriptorBindingStorageBufferUpdateAfterBind";
    case VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER:
      return "descriptorBindingUniformTexelBufferUpdateAfterBind";
    case VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER:
      return "descriptorBindingStorageTexelBufferUpdateAfterBind";
    case VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK:
      return "descriptorBindingInlineUniformBlockUpdateAfterBind";
    default: return "descriptorBindingSampledImageUpdateAfterBind";
  }
}

bool is_uniform(VkDescriptorType type) {
  return type == VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER ||
         type == VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC;
}

// This GPU's alignment of such a descriptor's offset, or 1 if it is no stricter than the recorded
// GPU's; and the limit's name.
std::pair<uint64_t, const char*> stricter_alignment(const DevicePlan& plan, VkDescriptorType type) {
  using Limits = VkPhysicalDeviceLimits;
  const auto [limit, name] =
      type == VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER
          ? std::pair(&Limits::minTexelBufferOffsetAlignment, "minTexelBufferOffsetAlignment")
      : is_uniform(type)
          ? std::pair(&Limits::minUniformBufferOffsetAlignment, "minUniformBufferOffsetAlignment")
          : std::pair(&Limits::minStorageBufferOffsetAlignment, "minStorageBufferOffsetAlignment");
  const VkDeviceSize alignment = plan.gpu.properties.limits.*limit;
  return {alignment > plan.recorded.properties.limits.*limit ? alignment : 1, name};
}

}  // namespace

void DescriptorRequirements::need_alignment(uint64_t offset, VkDescriptorType type) const {
  if (const auto [alignment, name] = stricter_alignment(report_.plan, type);
      offset % alignment != 0) {
    report_.add(fmt::format("a lower {} ({} here)", name, alignment), false);
  }
}

void DescriptorRequirements::create_set_layout(const VkDescriptorSetLayoutCreateInfo& info,
                                               ObjectId id) {
  const auto& layout = set_layouts_[id] = std::make_shared<common::SetLayout>(info);
  for (const common::SetLayout::Binding& binding : layout->bindings) {
    if ((binding.flags & VK_DESCRIPTOR_BINDING_UPDATE_AFTER_BIND_BIT) != 0) {
      report_.need(update_after_bind_feature(binding.type));
    }
  }
}

void DescriptorRequirements::check_counts(const common::PipelineLayout& layout) const {
  for (const CountLimit& limit : kCountLimits) {
    double total = 0;
    std::array<double, 6> by_stage{};
    for (const auto& set : layout.sets) {
      // Update-after-bind sets have limits of their own.
      if ((set->flags & VK_DESCRIPTOR_SET_LAYOUT_CREATE_UPDATE_AFTER_BIND_POOL_BIT) != 0) {
        continue;
      }
      for (const common::SetLayout::Binding& binding : set->bindings) {
        const uint32_t count =
            std::ranges::count(limit.types, binding.type) > 0 ? binding.count : 0;
        total += count;
        for (size_t stage = 0; stage < by_stage.size(); ++stage) {
          by_stage[stage] += (binding.stages >> stage & 1U) * count;
        }
      }
    }
    report_.need_limit(limit.in_layout, total, limit.in_stage == nullptr);
    if (limit.in_stage != nullptr) {
      report_.need_limit(limit.in_stage, std::ranges::max(by_stage), false);
    }
  }
}

void DescriptorRequirements::check_write(const VkWriteDescriptorSet& write) const {
  bool has_null = std::ranges::count(api::items(write.pTexelBufferView, write.descriptorCount),
                                     VkBufferView{}) > 0;
  for (const VkDescriptorImageInfo& image : api::items(write.pImageInfo, write.descriptorCount)) {
    has_null |=
        image.imageView == VK_NULL_HANDLE && write.descriptorType != VK_DESCRIPTOR_TYPE_SAMPLER;
  }
  for (const VkDescriptorBufferInfo& buffer :
       api::items(write.pBufferInfo, write.descriptorCount)) {
    has_null |= buffer.buffer == VK_NULL_HANDLE;
    need_alignment(buffer.offset, write.descriptorType);
    if (is_uniform(write.descriptorType) && buffer.range != VK_WHOLE_SIZE &&
        buffer.range > report_.plan.gpu.properties.limits.maxUniformBufferRange) {
      report_.need_limit("maxUniformBufferRange", static_cast<double>(buffer.range), false);
    }
  }
  if (has_null) {
    report_.need("nullDescriptor");
  }
}

bool DescriptorRequirements::checks_dynamic_offsets() const {
  return stricter_alignment(report_.plan, VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC).first > 1 ||
         stricter_alignment(report_.plan, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC).first > 1;
}

void DescriptorRequirements::check_binds(api::Command command, const void* arguments) const {
  common::for_each_bind(command, arguments, [this]<typename Bind>(const Bind& bind) {
    if constexpr (std::is_same_v<Bind, common::SetsBind>) {
      this->check_dynamic_offsets(bind);
    }
  });
}

void DescriptorRequirements::check_dynamic_offsets(const common::SetsBind& bind) const {
  std::span<const uint32_t> offsets = bind.dynamic_offsets;
  const auto layout = pipeline_layouts_.find(codec::id_of(bind.layout));
  for (size_t number = bind.first_set;
       !offsets.empty() && layout != pipeline_layouts_.end() && number < layout->second.sets.size();
       ++number) {
    const common::SetLayout& set = *layout->second.set(number);
    const auto own = set.take_dynamic_offsets(offsets);
    for (const common::SetLayout::Binding& binding : set.bindings) {
      const Range indices =
          Range{0, own.size()}.part(binding.first_dynamic_offset,
                                    common::has_dynamic_offset(binding.type) ? binding.count : 0);
      for (const uint32_t offset : own.subspan(indices.begin, indices.size())) {
        need_alignment(offset, binding.type);
      }
    }
  }
}

void DescriptorRequirements::visit(const api::StructInfo& type, void* value) {
  namespace args = api::args;
  if (const auto* write = if_is<VkWriteDescriptorSet>(type, value)) {
    check_write(*write);
  } else if (const auto* view = if_is<VkBufferViewCreateInfo>(type, value)) {
    need_alignment(view->offset, VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER);
  } else if (const auto* set = if_is<args::vkCreateDescriptorSetLayout>(type, value)) {
    if (set->pCreateInfo != nullptr && set->pSetLayout != nullptr) {
      create_set_layout(*set->pCreateInfo, codec::id_of(*set->pSetLayout));
    }
  } else if (const auto* create = if_is<args::vkCreatePipelineLayout>(type, value);
             create != nullptr && create->pCreateInfo != nullptr &&
             create->pPipelineLayout != nullptr) {
    // A pipeline library may leave a set's layout null.
    const common::PipelineLayout layout(*create->pCreateInfo, [this](VkDescriptorSetLayout handle) {
      const auto found = set_layouts_.find(codec::id_of(handle));
      return found != set_layouts_.end() ? found->second : std::make_shared<common::SetLayout>();
    });
    check_counts(layout);
    pipeline_layouts_.insert_or_assign(codec::id_of(*create->pPipelineLayout), layout);
  }
}

}  // namespace vkreel::portability
