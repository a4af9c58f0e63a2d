#include "capture_layer/descriptors.h"

#include "trace_format/api/descriptors.h"
#include "trace_format/codec/template_writes.h"

namespace vkreel::layer {
namespace {

using enum api::Command;
using Type = api::HandleType;
namespace args = api::args;
using Element = DescriptorSet::Element;
using Storage = DescriptorSet::Storage;

bool may_be_written(VkDescriptorType type) {
  return type == VK_DESCRIPTOR_TYPE_STORAGE_BUFFER ||
         type == VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC ||
         type == VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER ||
         type == VK_DESCRIPTOR_TYPE_STORAGE_IMAGE || type == VK_DESCRIPTOR_TYPE_TENSOR_ARM ||
         type == VK_DESCRIPTOR_TYPE_MUTABLE_EXT;
}

void track_set_layout(Call& call) {
  const auto& create = call.arguments<args::vkCreateDescriptorSetLayout>();
  auto layout = std::make_shared<SetLayout>();
  for (const auto& each :
       api::items(create.pCreateInfo->pBindings, create.pCreateInfo->bindingCount)) {
    const bool takes_samplers = each.descriptorType == VK_DESCRIPTOR_TYPE_SAMPLER ||
                                each.descriptorType == VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER;
    if (each.descriptorCount > 0) {
      layout->bindings[each.binding] = {each.descriptorType, each.descriptorCount,
                                        takes_samplers && each.pImmutableSamplers != nullptr, 0};
    }
  }
  for (auto& [number, binding] : layout->bindings) {
    binding.first_dynamic_offset = layout->dynamic_offsets;
    layout->dynamic_offsets += is_dynamic(binding.type) ? binding.count : 0;
    layout->has_storage |= may_be_written(binding.type);
  }
  call.attach<Type::VkDescriptorSetLayout>(*create.pSetLayout, layout);
}

void track_pipeline_layout(Call& call) {
  const auto& create = call.arguments<args::vkCreatePipelineLayout>();
  auto layout = std::make_shared<PipelineLayout>();
  for (VkDescriptorSetLayout set :
       api::items(create.pCreateInfo->pSetLayouts, create.pCreateInfo->setLayoutCount)) {
    layout->sets.push_back(call.shared_details<Type::VkDescriptorSetLayout>(set));
  }
  call.attach<Type::VkPipelineLayout>(*create.pPipelineLayout, layout);
}

void track_sets(Call& call) {
  const auto& allocate = call.arguments<args::vkAllocateDescriptorSets>();
  for (uint32_t i = 0; i < allocate.pAllocateInfo->descriptorSetCount; ++i) {
    auto set = std::make_shared<DescriptorSet>();
    set->layout =
        call.shared_details<Type::VkDescriptorSetLayout>(allocate.pAllocateInfo->pSetLayouts[i]);
    if (set->layout) {
      call.attach<Type::VkDescriptorSet>(allocate.pDescriptorSets[i], set);
    }
  }
}

void track_template(Call& call) {
  const auto& create = call.arguments<args::vkCreateDescriptorUpdateTemplate>();
  const VkDescriptorUpdateTemplateCreateInfo& info = *create.pCreateInfo;
  const auto entries = api::items(info.pDescriptorUpdateEntries, info.descriptorUpdateEntryCount);
  call.attach<Type::VkDescriptorUpdateTemplate>(
      *create.pDescriptorUpdateTemplate,
      std::make_shared<UpdateTemplate>(
          UpdateTemplate{{entries.begin(), entries.end()}, info.pipelineBindPoint}));
}

// An update that runs past the end of a binding continues in the next.
std::optional<Element> element_at(const SetLayout& layout, uint32_t binding, uint32_t index) {
  for (auto next = layout.bindings.lower_bound(binding); next != layout.bindings.end(); ++next) {
    if (index < next->second.count) {
      return Element{next->first, index};
    }
    index -= next->second.count;
  }
  return std::nullopt;
}

Storage storage_of(const Call& call, VkDescriptorType type, const std::byte* descriptor) {
  const auto through = [](const View* view) {
    return Storage{view != nullptr && !view->targets.empty() ? view->targets[0] : MemoryRange{}};
  };
  if (!may_be_written(type)) {
    return {};
  }
  switch (api::data_of(type)) {
    case api::DescriptorData::Buffer: {
      const auto info = api::load<VkDescriptorBufferInfo>(descriptor);
      const Resource* buffer = call.details<Type::VkBuffer>(info.buffer);
      return {buffer != nullptr ? buffer->memory : MemoryRange{}, info.offset, info.range};
    }
    case api::DescriptorData::Image:
      return through(
          call.details<Type::VkImageView>(api::load<VkDescriptorImageInfo>(descriptor).imageView));
    case api::DescriptorData::TexelBuffer:
      return through(call.details<Type::VkBufferView>(api::load<VkBufferView>(descriptor)));
    default:
      return through(call.details<Type::VkTensorViewARM>(api::load<VkTensorViewARM>(descriptor)));
  }
}

void assign(DescriptorSet& set, std::optional<Element> element, Storage storage) {
  const std::scoped_lock lock(set.mutex);
  if (element && storage.resource) {
    set.storage[*element] = std::move(storage);
    set.has_had_storage.store(true, std::memory_order_relaxed);
  } else if (element) {
    set.storage.erase(*element);
  }
}

Storage storage_at(DescriptorSet& set, std::optional<Element> element) {
  const std::scoped_lock lock(set.mutex);
  const auto found = element ? set.storage.find(*element) : set.storage.end();
  return found != set.storage.end() ? found->second : Storage{};
}

void apply_copy(const Call& call, const VkCopyDescriptorSet& copy) {
  DescriptorSet* from = call.details<Type::VkDescriptorSet>(copy.srcSet);
  DescriptorSet* to = call.details<Type::VkDescriptorSet>(copy.dstSet);
  for (uint32_t i = 0;
       from != nullptr && to != nullptr && to->layout->has_storage && i < copy.descriptorCount;
       ++i) {
    assign(*to, element_at(*to->layout, copy.dstBinding, copy.dstArrayElement + i),
           storage_at(*from, element_at(*from->layout, copy.srcBinding, copy.srcArrayElement + i)));
  }
}

void track_update(Call& call) {
  const auto& update = call.arguments<args::vkUpdateDescriptorSets>();
  for (const VkWriteDescriptorSet& write :
       api::items(update.pDescriptorWrites, update.descriptorWriteCount)) {
    if (DescriptorSet* set = call.details<Type::VkDescriptorSet>(write.dstSet)) {
      apply_writes(call, *set, {&write, 1});
    }
  }
  for (const VkCopyDescriptorSet& copy :
       api::items(update.pDescriptorCopies, update.descriptorCopyCount)) {
    apply_copy(call, copy);
  }
}

void track_template_update(Call& call) {
  const auto& update = call.arguments<args::vkUpdateDescriptorSetWithTemplate>();
  DescriptorSet* set = call.details<Type::VkDescriptorSet>(update.descriptorSet);
  const UpdateTemplate* known =
      call.details<Type::VkDescriptorUpdateTemplate>(update.descriptorUpdateTemplate);
  if (set != nullptr && known != nullptr && set->layout->has_storage) {
    apply_writes(call, *set,
                 codec::expand_template(known->entries, update.pData, update.descriptorSet,
                                        call.thread.scratch));
  }
}

}  // namespace

bool is_dynamic(VkDescriptorType type) {
  return type == VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC ||
         type == VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC;
}

void apply_writes(Call& call, DescriptorSet& set, std::span<const VkWriteDescriptorSet> writes) {
  for (const VkWriteDescriptorSet& write : writes) {
    const auto binding = set.layout->bindings.find(write.dstBinding);
    const size_t size = api::descriptor_size(write.descriptorType);
    if (binding == set.layout->bindings.end() || !may_be_written(binding->second.type) ||
        size == 0) {
      continue;
    }
    const Bytes descriptors = api::descriptor_bytes(write);
    for (uint32_t i = 0; i < descriptors.size() / size; ++i) {
      assign(set, element_at(*set.layout, write.dstBinding, write.dstArrayElement + i),
             storage_of(call, write.descriptorType, &descriptors[i * size]));
    }
  }
}

void track_descriptors(Call& call) {
  switch (call.info.canonical) {
    case vkCreateDescriptorSetLayout: track_set_layout(call); break;
    case vkCreatePipelineLayout: track_pipeline_layout(call); break;
    case vkAllocateDescriptorSets: track_sets(call); break;
    case vkCreateDescriptorUpdateTemplate: track_template(call); break;
    case vkUpdateDescriptorSets: track_update(call); break;
    case vkUpdateDescriptorSetWithTemplate: track_template_update(call); break;
    default: break;
  }
}

}  // namespace vkreel::layer
