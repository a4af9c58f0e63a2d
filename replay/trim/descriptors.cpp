#include "replay/trim/descriptors.h"

namespace vkreel::trim {

void DescriptorTracker::put(Object& set, uint64_t index, DescriptorSet::Slot slot) const {
  auto& state = set.state<DescriptorSet>();
  const common::SetLayout::Binding& binding = state.layout().binding_at(index);
  slot.call = call_;
  slot.is_kept = is_call_kept_;
  slot.descriptor.set = set.id;
  slot.descriptor.binding = binding.number;
  slot.descriptor.element = binding.element_of(index);
  state.slots[index] = std::move(slot);
  state.is_kept &= is_call_kept_;
  if (!is_call_kept_ || state.unread.size() > state.slots.size()) {
    state.read_at_change.reset();
  }
  state.read_at_change ? state.unread.push_back(index) : state.unread.clear();
}

// A descriptor that names an unknown object is ignored, since the trim could not write it.
void DescriptorTracker::write(Object& set, const VkWriteDescriptorSet& write) {
  common::for_each_descriptor(
      set.state<DescriptorSet>().layout(), write, [&](const common::Descriptor& each) {
        DescriptorSet::Slot slot{.descriptor = {.type = write.descriptorType},
                                 .resource = objects_.find(static_cast<ObjectId>(each.object)),
                                 .sampler = objects_.find(each.sampler)};
        copy_bytes(each.bytes, slot.descriptor.data.data());
        if ((each.object == 0 || slot.resource) && (each.sampler == nullptr || slot.sampler)) {
          put(set, each.index, std::move(slot));
        }
      });
}

void DescriptorTracker::copy(Object& source, Object& target, const VkCopyDescriptorSet& copy) {
  auto& from = source.state<DescriptorSet>();
  auto& to = target.state<DescriptorSet>();
  const common::DescriptorCopy indices(from.layout(), to.layout(), copy);
  for (auto next = from.slots.lower_bound(indices.source);
       is_call_kept_ && next != from.slots.end() && next->first < indices.source + indices.count;
       ++next) {
    keep(next->second);
  }
  auto copied = indices.read(from.slots);
  indices.write({}, to.slots);
  for (auto& [index, slot] : copied) {
    put(target, index, std::move(slot));
  }
}

void DescriptorTracker::observe(const trace::Call& call, const codec::Decoded& decoded,
                                bool is_kept) {
  call_ = call.number;
  is_call_kept_ = is_kept;
  if (call.command == api::Command::vkAllocateDescriptorSets) {
    common::for_each_allocated_set(
        api::as<api::args::vkAllocateDescriptorSets>(decoded.value),
        [&](VkDescriptorSet handle, VkDescriptorSetLayout layout) {
          if (const ObjectPtr& set = objects_.find(handle); set && set->ready_at == call_) {
            set->state<DescriptorSet>().layout_object = objects_.find(layout);
          }
        });
  }
  common::for_each_set_update(
      call.command, decoded.value,
      [&](VkDescriptorSet handle, const VkWriteDescriptorSet& each) {
        if (const ObjectPtr& set = objects_.find(handle)) {
          write(*set, each);
        }
      },
      [&](const VkCopyDescriptorSet& each) {
        const ObjectPtr& source = objects_.find(each.srcSet);
        const ObjectPtr& target = objects_.find(each.dstSet);
        if (source && target) {
          copy(*source, *target, each);
        }
      });
}

// A descriptor whose object was destroyed without a finding is used by no shader, and is dropped.
// A trim to one finding keeps its object alive instead, since that fault may only be unreported
// because another came first.
void DescriptorTracker::keep(DescriptorSet::Slot& slot) {
  const auto is_stale = [](const ObjectPtr& held) { return held && held->is_broken(); };
  const auto is_in_finding = [&](const ObjectPtr& held) {
    return held && (scope_.finding_objects.contains(held->id) ||
                    scope_.used_after_destroy.contains(held->id));
  };
  if (std::exchange(slot.is_kept, true) ||
      (!scope_.is_about_finding() && (is_stale(slot.resource) || is_stale(slot.sampler)) &&
       !is_in_finding(slot.resource) && !is_in_finding(slot.sampler))) {
    return;
  }
  plan_.descriptors[slot.call].push_back(slot.descriptor);
  objects_.keep(slot.resource);
  objects_.keep(slot.sampler);
}

void DescriptorTracker::keep(Object& set) {
  if (auto& state = set.state<DescriptorSet>(); !std::exchange(state.is_kept, true)) {
    for (auto& [index, slot] : state.slots) {
      keep(slot);
    }
  }
}

}  // namespace vkreel::trim
