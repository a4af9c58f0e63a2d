#include "replay/addresses/descriptor_sets.h"

#include "trace_format/api/descriptors.h"

namespace vkreel::addresses {
namespace {

using enum api::Command;
using codec::id_of;
using Element = DescriptorSet::Element;
namespace args = api::args;

constexpr uint64_t kMostBlockBytes = uint64_t{1} << 20;
constexpr uint32_t kMostCopied = uint32_t{1} << 20;

// An update that runs past the end of a binding goes on in the next.
Element carried_over(const DescriptorSet& set, Element element) {
  const auto& bindings = set.layout->bindings;
  for (auto next = bindings.find(element.first); next != bindings.end() &&
                                                 element.second >= next->second.count &&
                                                 std::next(next) != bindings.end();) {
    element.second -= next->second.count;
    element.first = (++next)->first;
  }
  return element;
}

std::span<const VkWriteDescriptorSet> writes_at(const void* writes) {
  return api::items(static_cast<const VkWriteDescriptorSet*>(writes),
                    codec::Arena::count_of(writes));
}

}  // namespace

BufferRegion DescriptorSet::inline_block(uint32_t binding) const {
  const uint64_t begin = binding % kMostBlockBytes * kMostBlockBytes;
  return {id, id, {begin, begin + kMostBlockBytes}, begin};
}

bool has_dynamic_offset(VkDescriptorType type) {
  return type == VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC ||
         type == VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC;
}

void DescriptorSets::observe(api::Command canonical, const codec::Decoded& decoded) {
  const ObjectId last = decoded.handles.back().id;
  const auto write_to = [this](VkDescriptorSet handle, const VkWriteDescriptorSet& update) {
    if (const auto found = sets_.find(id_of(handle)); found != sets_.end()) {
      write(*found->second, update);
    }
  };
  switch (canonical) {
    case vkCreateDescriptorSetLayout:
      for (const auto& info :
           api::items(api::as<args::vkCreateDescriptorSetLayout>(decoded.value).pCreateInfo, 1)) {
        add_layout(last, info);
      }
      break;
    case vkCreatePipelineLayout:
      for (const auto& info :
           api::items(api::as<args::vkCreatePipelineLayout>(decoded.value).pCreateInfo, 1)) {
        for (VkDescriptorSetLayout each : api::items(info.pSetLayouts, info.setLayoutCount)) {
          pipeline_layouts_[last].push_back(layout_of(each));
        }
      }
      break;
    case vkCreateDescriptorUpdateTemplate:
      for (const auto& info : api::items(
               api::as<args::vkCreateDescriptorUpdateTemplate>(decoded.value).pCreateInfo, 1)) {
        templates_[last] = info.pipelineBindPoint;
      }
      break;
    case vkAllocateDescriptorSets: {
      const auto& call = api::as<args::vkAllocateDescriptorSets>(decoded.value);
      for (const auto& info : api::items(call.pAllocateInfo, 1)) {
        for (uint32_t i = 0; info.pSetLayouts != nullptr && call.pDescriptorSets != nullptr &&
                             i < info.descriptorSetCount;
             ++i) {
          const ObjectId id = id_of(call.pDescriptorSets[i]);
          sets_[id] =
              std::make_shared<DescriptorSet>(DescriptorSet{id, layout_of(info.pSetLayouts[i])});
        }
      }
      break;
    }
    case vkUpdateDescriptorSets: {
      const auto& call = api::as<args::vkUpdateDescriptorSets>(decoded.value);
      for (const VkWriteDescriptorSet& update : writes_at(call.pDescriptorWrites)) {
        write_to(update.dstSet, update);
      }
      for (const auto& update : api::items(call.pDescriptorCopies, call.descriptorCopyCount)) {
        copy(update);
      }
      break;
    }
    case vkUpdateDescriptorSetWithTemplate: {
      const auto& call = api::as<args::vkUpdateDescriptorSetWithTemplate>(decoded.value);
      for (const VkWriteDescriptorSet& update : writes_at(call.pData)) {
        write_to(call.descriptorSet, update);
      }
      break;
    }
    default: break;
  }
}

void DescriptorSets::add_layout(ObjectId id, const VkDescriptorSetLayoutCreateInfo& info) {
  auto layout = std::make_shared<DescriptorSet::Layout>();
  for (const auto& binding : api::items(info.pBindings, info.bindingCount)) {
    layout->bindings[binding.binding] = {binding.descriptorType, binding.descriptorCount};
  }
  for (auto& [number, binding] : layout->bindings) {
    binding.first_dynamic_offset = layout->dynamic_offsets;
    layout->dynamic_offsets += has_dynamic_offset(binding.type) ? binding.count : 0;
  }
  layouts_[id] = std::move(layout);
}

DescriptorSets::Layout DescriptorSets::layout_of(VkDescriptorSetLayout handle) const {
  const auto found = layouts_.find(id_of(handle));
  return found != layouts_.end() ? found->second : DescriptorSet().layout;
}

void DescriptorSets::write(DescriptorSet& set, const VkWriteDescriptorSet& update) {
  const api::DescriptorData kind = api::data_of(update.descriptorType);
  const Bytes bytes = api::descriptor_bytes(update);
  if (kind == api::DescriptorData::InlineBytes) {
    const BufferRegion place = set.inline_block(update.dstBinding).from(update.dstArrayElement);
    locations_.clear(place.storage, place.range(bytes.size()));
    for (const AddressCandidate& sighting : scanner_.candidates_in(bytes.data())) {
      locations_.add(place.storage, place.base + sighting.offset, sighting);
    }
    return;
  }
  const bool is_buffer = kind == api::DescriptorData::Buffer;
  if (!is_buffer && kind != api::DescriptorData::Structure &&
      kind != api::DescriptorData::StructureNV) {
    return;
  }
  Element element{update.dstBinding, update.dstArrayElement};
  for (size_t at = 0; at < bytes.size();
       at += api::descriptor_size(update.descriptorType), ++element.second) {
    element = carried_over(set, element);
    if (is_buffer) {
      const auto info = api::load<VkDescriptorBufferInfo>(&bytes[at]);
      set.buffers[element] = {id_of(info.buffer), info.offset, info.range};
    } else {
      set.structures[element] = {api::load<ObjectId>(&bytes[at])};
    }
  }
}

void DescriptorSets::copy(const VkCopyDescriptorSet& update) {
  const auto source = find(update.srcSet);
  const auto target = sets_.find(id_of(update.dstSet));
  if (!source || target == sets_.end()) {
    return;
  }
  DescriptorSet& set = *target->second;
  if (const auto binding = source->layout->bindings.find(update.srcBinding);
      binding != source->layout->bindings.end() &&
      binding->second.type == VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK) {
    locations_.copy(source->inline_block(update.srcBinding).from(update.srcArrayElement),
                    set.inline_block(update.dstBinding).from(update.dstArrayElement),
                    update.descriptorCount);
    return;
  }
  for (auto list : {&DescriptorSet::buffers, &DescriptorSet::structures}) {
    Element from{update.srcBinding, update.srcArrayElement};
    Element to{update.dstBinding, update.dstArrayElement};
    const auto& descriptors = (*source).*list;
    for (uint32_t i = 0; i < std::min(update.descriptorCount, kMostCopied) &&
                         descriptors.lower_bound(from) != descriptors.end();
         ++i, ++from.second, ++to.second) {
      from = carried_over(*source, from);
      to = carried_over(set, to);
      if (const auto found = descriptors.find(from); found != descriptors.end()) {
        (set.*list)[to] = found->second;
      }
    }
  }
}

std::shared_ptr<const DescriptorSet> DescriptorSets::find(VkDescriptorSet set) const {
  const auto found = sets_.find(id_of(set));
  return found != sets_.end() ? found->second : nullptr;
}

std::shared_ptr<const DescriptorSet> DescriptorSets::push(const DescriptorSet* before,
                                                          VkPipelineLayout layout, uint32_t number,
                                                          const void* writes) {
  auto set = std::make_shared<DescriptorSet>(
      before != nullptr && before->id == 0 ? *before : DescriptorSet());
  if (const auto found = pipeline_layouts_.find(id_of(layout));
      found != pipeline_layouts_.end() && number < found->second.size()) {
    set->layout = found->second[number];
  }
  for (const VkWriteDescriptorSet& update : writes_at(writes)) {
    write(*set, update);
  }
  return set;
}

VkPipelineBindPoint DescriptorSets::bind_point(VkDescriptorUpdateTemplate update_template) const {
  const auto found = templates_.find(id_of(update_template));
  return found != templates_.end() ? found->second : VK_PIPELINE_BIND_POINT_GRAPHICS;
}

void DescriptorSets::forget(ObjectId object) {
  layouts_.erase(object);
  pipeline_layouts_.erase(object);
  templates_.erase(object);
  sets_.erase(object);
}

}  // namespace vkreel::addresses
