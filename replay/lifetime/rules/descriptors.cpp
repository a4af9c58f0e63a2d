// Layouts, and what each descriptor holds.
#include "trace_format/api/descriptors.h"

#include "replay/lifetime/model/descriptor_set.h"
#include "replay/lifetime/model/vuids.h"
#include "replay/lifetime/rules/rules.h"

namespace vkreel::lifetime {
namespace {

using enum api::Command;
using api::HandleType;
using codec::id_of;
namespace args = api::args;

// What one key of a set holds: a live object, the reason why it has none, or nothing.
struct Contents {
  Object* object = nullptr;
  std::shared_ptr<const Invalidation> stale = nullptr;
};

class SetEditor {
 public:
  SetEditor(Model& model, const ObservedCall& seen, VkDescriptorSet handle)
      : graph_(model.graph),
        now_(seen.site.call),
        object_(graph_.find_handle(handle)),
        set_(object_ != nullptr ? object_->get<DescriptorSet>() : nullptr) {}

  // The number of the descriptor that an update starts at.
  std::optional<uint64_t> locate(uint32_t binding, uint32_t element) const {
    const SetLayout::Binding* found = set_ != nullptr ? set_->layout->from(binding) : nullptr;
    return found != nullptr ? std::optional(found->first + element) : std::nullopt;
  }

  void put(uint64_t key, ObjectId id, HandleType type) {
    put(key,
        id != 0 ? Contents{graph_.find(id, type), graph_.invalidation_of(id, type)} : Contents{});
  }

  void put(uint64_t key, const Contents& contents) {
    if (key >= set_->layout->end_key()) {
      return;
    }
    const SetLayout::Binding& binding = set_->layout->binding_at(key);
    const auto old = object_->links.find(key);
    if (old != object_->links.end() && contents.object != nullptr && !contents.stale &&
        old->second.target == contents.object->id()) {
      return;
    }
    // Replacing one of these is the program's word that pending work does not use it.
    if (binding.is_replaceable()) {
      object_->links.erase(key);
    } else {
      graph_.unlink(*object_, key);
    }
    set_->stale.erase(key);
    if (contents.stale && !binding.is_partial()) {
      Invalidation cause = *contents.stale;
      cause.path.chain.push_back({object_->named, set_->layout->slot_at(key)});
      set_->stale[key] = std::make_shared<const Invalidation>(std::move(cause));
      graph_.stale_descriptors += binding.is_replaceable() ? 1 : 0;
    } else if (!contents.stale && contents.object != nullptr) {
      graph_.link(*object_, key, *contents.object, now_,
                  binding.is_bindless() ? WarningReason::Bindless : WarningReason::None);
    }
  }

  bool is_immutable(uint64_t key) const {
    return key % SetLayout::kKeysPerDescriptor == 1 && key < set_->layout->end_key() &&
           !set_->layout->binding_at(key).immutable_samplers.empty();
  }

  // Only the keys that hold something, however many descriptors the range has.
  std::map<uint64_t, Contents> contents(uint64_t first, uint64_t end) const {
    std::map<uint64_t, Contents> found;
    for (auto link = object_->links.lower_bound(first);
         link != object_->links.end() && link->first < end; ++link) {
      found[link->first].object = graph_.find(link->second.target);
    }
    for (auto stale = set_->stale.lower_bound(first);
         stale != set_->stale.end() && stale->first < end; ++stale) {
      Invalidation cause = *stale->second;
      if (!cause.path.chain.empty()) {
        cause.path.chain.pop_back();
      }
      found[stale->first].stale = std::make_shared<const Invalidation>(std::move(cause));
    }
    return found;
  }

 private:
  ObjectGraph& graph_;
  CallNumber now_;
  Object* object_;
  DescriptorSet* set_;
};

void write(SetEditor set, const VkWriteDescriptorSet& write) {
  const HandleType type = api::held_by(api::data_of(write.descriptorType));
  std::optional<uint64_t> next = set.locate(write.dstBinding, write.dstArrayElement);
  if (type == HandleType::Unknown || !next) {
    return;
  }
  const Bytes bytes = api::descriptor_bytes(write);
  for (size_t at = 0; at < bytes.size(); at += api::descriptor_size(write.descriptorType)) {
    const uint64_t descriptor = (*next)++;
    // All but an image descriptor start with their handle.
    VkDescriptorImageInfo handles{VK_NULL_HANDLE, api::load<VkImageView>(&bytes[at]), {}};
    if (type == HandleType::VkImageView) {
      handles = api::load<VkDescriptorImageInfo>(&bytes[at]);
    }
    set.put(SetLayout::key_of(descriptor), id_of(handles.imageView), type);
    if (const uint64_t key = SetLayout::key_of(descriptor, true); !set.is_immutable(key)) {
      set.put(key, id_of(handles.sampler), HandleType::VkSampler);
    }
  }
}

void copy(Model& model, const ObservedCall& seen, const VkCopyDescriptorSet& copy) {
  const SetEditor from(model, seen, copy.srcSet);
  SetEditor to(model, seen, copy.dstSet);
  const auto source = from.locate(copy.srcBinding, copy.srcArrayElement);
  const auto target = to.locate(copy.dstBinding, copy.dstArrayElement);
  if (!source || !target) {
    return;
  }
  const uint64_t keys = SetLayout::key_of(copy.descriptorCount);
  const uint64_t source_key = SetLayout::key_of(*source);
  const uint64_t target_key = SetLayout::key_of(*target);
  std::map<uint64_t, Contents> changes = to.contents(target_key, target_key + keys);
  for (auto& [key, contents] : changes) {
    contents = {};
  }
  for (auto& [key, contents] : from.contents(source_key, source_key + keys)) {
    changes[key - source_key + target_key] = std::move(contents);
  }
  for (const auto& [key, contents] : changes) {
    if (!to.is_immutable(key)) {
      to.put(key, contents);
    }
  }
}

// A driver may look at the layout again for as long as the set is updated.
void check_layouts(Model& model, const ObservedCall& seen) {
  const Object* last = nullptr;
  for (const auto& [use, object] : seen.inputs) {
    const DescriptorSet* set = object != nullptr ? object->get<DescriptorSet>() : nullptr;
    if (set != nullptr && std::exchange(last, object) != object &&
        model.graph.find(set->layout_id) == nullptr &&
        use->field->name != std::string_view("srcSet")) {
      model.outcome.invalid_handles.push_back(object->id());
      model.report(FindingKind::UseAfterDestroy, valid_handle_vuid(*use->field),
                   {model.graph.destroyed_object(set->layout_id, HandleType::VkDescriptorSetLayout),
                    {.chain = {{object->named, {}}}}},
                   seen.site);
    }
  }
}

void update(Model& model, const ObservedCall& seen) {
  check_layouts(model, seen);
  const auto& call = seen.arguments<args::vkUpdateDescriptorSets>();
  for (const auto& each : api::items(call.pDescriptorWrites, call.descriptorWriteCount)) {
    write({model, seen, each.dstSet}, each);
  }
  for (const auto& each : api::items(call.pDescriptorCopies, call.descriptorCopyCount)) {
    copy(model, seen, each);
  }
}

void update_by_template(Model& model, const ObservedCall& seen) {
  check_layouts(model, seen);
  const auto& call = seen.arguments<args::vkUpdateDescriptorSetWithTemplate>();
  for (const auto& each : api::items(static_cast<const VkWriteDescriptorSet*>(call.pData),
                                     codec::Arena::count_of(call.pData))) {
    write({model, seen, call.descriptorSet}, each);
  }
}

std::shared_ptr<const SetLayout> describe_layout(const VkDescriptorSetLayoutCreateInfo& info) {
  const auto* extra = api::find_in_chain<VkDescriptorSetLayoutBindingFlagsCreateInfo>(info.pNext);
  const auto flags = extra != nullptr ? api::items(extra->pBindingFlags, extra->bindingCount)
                                      : std::span<const VkDescriptorBindingFlags>();
  auto layout = std::make_shared<SetLayout>();
  const auto bindings = api::items(info.pBindings, info.bindingCount);
  for (size_t i = 0; i < bindings.size(); ++i) {
    const VkDescriptorSetLayoutBinding& each = bindings[i];
    if (each.descriptorCount == 0) {
      continue;
    }
    SetLayout::Binding& binding = layout->bindings.emplace_back(SetLayout::Binding{
        each.binding, each.descriptorCount, i < flags.size() ? flags[i] : 0, {}});
    for (VkSampler sampler : api::items(each.pImmutableSamplers, each.descriptorCount)) {
      binding.immutable_samplers.push_back(id_of(sampler));
    }
  }
  std::ranges::sort(layout->bindings, {}, &SetLayout::Binding::number);
  uint64_t next = 0;
  for (SetLayout::Binding& binding : layout->bindings) {
    binding.first = std::exchange(next, next + binding.count);
  }
  return layout;
}

std::shared_ptr<const SetLayout> layout_of(Model& model, VkDescriptorSetLayout handle) {
  const Object* object = model.graph.find_handle(handle);
  return object != nullptr ? object->share<const SetLayout>() : nullptr;
}

std::shared_ptr<const PipelineLayout> describe_layout(Model& model,
                                                      const VkPipelineLayoutCreateInfo& info) {
  auto layout = std::make_shared<PipelineLayout>();
  for (VkDescriptorSetLayout set : api::items(info.pSetLayouts, info.setLayoutCount)) {
    layout->sets.push_back(layout_of(model, set));
  }
  return layout;
}

// The object that the call has just created; null if the trace is not as a layer writes it.
template <typename Handle>
Object* new_object(Model& model, const ObservedCall& seen, const Handle* output) {
  Object* object = output != nullptr ? model.graph.find_handle(*output) : nullptr;
  return object != nullptr && object->created.call == seen.site.call && object->links.empty()
             ? object
             : nullptr;
}

void allocate_sets(Model& model, const ObservedCall& seen) {
  const auto& call = seen.arguments<args::vkAllocateDescriptorSets>();
  if (call.pAllocateInfo == nullptr || call.pAllocateInfo->pSetLayouts == nullptr ||
      call.pDescriptorSets == nullptr) {
    return;
  }
  for (uint32_t i = 0; i < call.pAllocateInfo->descriptorSetCount; ++i) {
    Object* object = new_object(model, seen, &call.pDescriptorSets[i]);
    const auto layout = layout_of(model, call.pAllocateInfo->pSetLayouts[i]);
    if (object == nullptr || !layout) {
      continue;
    }
    object->details = std::make_shared<DescriptorSet>(
        DescriptorSet{layout, id_of(call.pAllocateInfo->pSetLayouts[i])});
    SetEditor set(model, seen, call.pDescriptorSets[i]);
    for (const SetLayout::Binding& binding : layout->bindings) {
      uint64_t descriptor = binding.first;
      for (const ObjectId sampler : binding.immutable_samplers) {
        set.put(SetLayout::key_of(descriptor++, true), sampler, HandleType::VkSampler);
      }
    }
  }
}

}  // namespace

void track_descriptors(Model& model, const ObservedCall& seen) {
  switch (seen.command()) {
    case vkCreateDescriptorSetLayout: {
      const auto& create = seen.arguments<args::vkCreateDescriptorSetLayout>();
      if (Object* object = new_object(model, seen, create.pSetLayout);
          object != nullptr && create.pCreateInfo != nullptr) {
        object->details = describe_layout(*create.pCreateInfo);
      }
      break;
    }
    case vkCreatePipelineLayout: {
      const auto& create = seen.arguments<args::vkCreatePipelineLayout>();
      if (Object* object = new_object(model, seen, create.pPipelineLayout);
          object != nullptr && create.pCreateInfo != nullptr) {
        object->details = describe_layout(model, *create.pCreateInfo);
      }
      break;
    }
    case vkAllocateDescriptorSets: allocate_sets(model, seen); break;
    case vkUpdateDescriptorSets: update(model, seen); break;
    case vkUpdateDescriptorSetWithTemplate: update_by_template(model, seen); break;
    default: break;
  }
}

}  // namespace vkreel::lifetime
