// Follows layouts, and the object that each descriptor holds.
#include "replay/lifetime/model/descriptor_set.h"
#include "replay/lifetime/model/tracking.h"

namespace vkreel::lifetime {
namespace {

using api::HandleType;
using codec::id_of;
namespace args = api::args;

// What one key of a set holds: a usable object, the reason why it is stale, or nothing.
struct KeyContents {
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

  // Null if the set or its layout is unknown. Then no other method may be called.
  const common::SetLayout* layout() const { return set_ != nullptr ? set_->layout.get() : nullptr; }

  void put(uint64_t key, ObjectId id, HandleType type) {
    put(key, id != 0 ? KeyContents{graph_.find(id, type), graph_.invalidation_of(id, type)}
                     : KeyContents{});
  }

  void copy_from(const SetEditor& source, const common::DescriptorCopy& copy) {
    std::map<uint64_t, KeyContents> changes = contents(copy.target, copy.count);
    for (auto& [key, old] : changes) {
      old = {};
    }
    for (auto& [key, copied] : source.contents(copy.source, copy.count)) {
      changes[key - DescriptorSet::key_of(copy.source) + DescriptorSet::key_of(copy.target)] =
          std::move(copied);
    }
    for (const auto& [key, changed] : changes) {
      if (!set_->is_immutable_sampler(key)) {
        put(key, changed);
      }
    }
  }

 private:
  void put(uint64_t key, const KeyContents& given) {
    const SetBinding& binding = set_->binding_at(key);
    const auto old = object_->links.find(key);
    if (old != object_->links.end() && given.object != nullptr && !given.stale &&
        old->second.target == given.object->id()) {
      return;
    }
    // By replacing such a descriptor, the program asserts that no pending work uses it.
    if (is_replaceable(binding)) {
      object_->links.erase(key);
    } else {
      graph_.unlink(*object_, key);
    }
    set_->stale.erase(key);
    if (given.stale && !is_partially_bound(binding)) {
      Invalidation invalidation = *given.stale;
      invalidation.path.chain.push_back({object_->named, set_->slot_at(key)});
      set_->stale[key] = std::make_shared<const Invalidation>(std::move(invalidation));
      graph_.stale_descriptors += is_replaceable(binding) ? 1 : 0;
    } else if (!given.stale && given.object != nullptr) {
      graph_.link(*object_, key, *given.object, now_,
                  is_bindless(binding) ? WarningReason::Bindless : WarningReason::None);
    }
  }

  // Returns only the keys that hold something, so a huge range that is mostly empty costs little.
  std::map<uint64_t, KeyContents> contents(uint64_t first_index, uint64_t count) const {
    const uint64_t first = DescriptorSet::key_of(first_index);
    const uint64_t end = DescriptorSet::key_of(first_index + count);
    std::map<uint64_t, KeyContents> found;
    for (auto link = object_->links.lower_bound(first);
         link != object_->links.end() && link->first < end; ++link) {
      found[link->first].object = graph_.find(link->second.target);
    }
    for (auto stale = set_->stale.lower_bound(first);
         stale != set_->stale.end() && stale->first < end; ++stale) {
      // The chain ends with this set, which a copy replaces by its own.
      Invalidation invalidation = *stale->second;
      if (!invalidation.path.chain.empty()) {
        invalidation.path.chain.pop_back();
      }
      found[stale->first].stale = std::make_shared<const Invalidation>(std::move(invalidation));
    }
    return found;
  }

  ObjectGraph& graph_;
  CallNumber now_;
  Object* object_;
  DescriptorSet* set_;
};

std::shared_ptr<const common::SetLayout> layout_of(Model& model, VkDescriptorSetLayout handle) {
  const Object* object = model.graph.find_handle(handle);
  return object != nullptr ? object->share<const common::SetLayout>() : nullptr;
}

}  // namespace

void add_set_layout(Model& model, const ObservedCall& seen) {
  const auto& create = seen.arguments<args::vkCreateDescriptorSetLayout>();
  for (const auto& info : api::items(create.pCreateInfo, 1)) {
    for (Object* layout : model.outcome.created) {
      layout->details = std::make_shared<const common::SetLayout>(info);
    }
  }
}

void add_pipeline_layout(Model& model, const ObservedCall& seen) {
  const auto& create = seen.arguments<args::vkCreatePipelineLayout>();
  for (const auto& info : api::items(create.pCreateInfo, 1)) {
    for (Object* layout : model.outcome.created) {
      layout->details = std::make_shared<const common::PipelineLayout>(
          info, [&](VkDescriptorSetLayout set) { return layout_of(model, set); });
    }
  }
}

void add_descriptor_sets(Model& model, const ObservedCall& seen) {
  const auto add = [&](VkDescriptorSet handle, VkDescriptorSetLayout layout_handle) {
    Object* object = model.graph.find_handle(handle);
    const auto layout = layout_of(model, layout_handle);
    // A damaged trace may return an id that is in use, whose links would not fit this layout.
    if (!layout || object == nullptr || object->created.call != seen.site.call ||
        !object->links.empty()) {
      return;
    }
    object->details = std::make_shared<DescriptorSet>(DescriptorSet{layout, id_of(layout_handle)});
    SetEditor set(model, seen, handle);
    for (const SetBinding& binding : layout->bindings) {
      uint64_t index = binding.first;
      for (VkSampler sampler : binding.immutable_samplers) {
        set.put(DescriptorSet::key_of(index++, true), id_of(sampler), HandleType::VkSampler);
      }
    }
  };
  common::for_each_allocated_set(seen.arguments<args::vkAllocateDescriptorSets>(), add);
}

void update_descriptor_sets(Model& model, const ObservedCall& seen) {
  const auto write_set = [&](VkDescriptorSet handle, const VkWriteDescriptorSet& write) {
    SetEditor set(model, seen, handle);
    if (set.layout() == nullptr ||
        write.descriptorType == VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK) {
      return;
    }
    common::for_each_descriptor(*set.layout(), write, [&](const common::Descriptor& each) {
      set.put(DescriptorSet::key_of(each.index), id_of(each.object), each.object_type);
      if (each.binding.immutable_samplers.empty()) {
        set.put(DescriptorSet::key_of(each.index, true), id_of(each.sampler),
                HandleType::VkSampler);
      }
    });
  };
  const auto copy_set = [&](const VkCopyDescriptorSet& copy) {
    const SetEditor source(model, seen, copy.srcSet);
    SetEditor target(model, seen, copy.dstSet);
    if (source.layout() != nullptr && target.layout() != nullptr) {
      target.copy_from(source, {*source.layout(), *target.layout(), copy});
    }
  };
  common::for_each_set_update(seen.call.command, seen.decoded.value, write_set, copy_set);
}

}  // namespace vkreel::lifetime
