#include "replay/trim/descriptors.h"

namespace vkreel::trim {
namespace {

using enum api::Command;
using api::HandleType;
using codec::id_of;
namespace args = api::args;

void describe_layout(SetLayout& layout, const VkDescriptorSetLayoutCreateInfo& info) {
  for (const auto& each : api::items(info.pBindings, info.bindingCount)) {
    if (each.descriptorCount > 0) {
      layout.bindings.push_back(
          {each.binding, each.descriptorCount,
           each.descriptorType == VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC ||
               each.descriptorType == VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC,
           0});
    }
  }
  std::ranges::sort(layout.bindings, {}, &SetLayout::Binding::number);
  for (uint64_t next = 0; SetLayout::Binding & binding : layout.bindings) {
    binding.first = std::exchange(next, next + binding.count);
    layout.dynamic_count += binding.is_dynamic ? binding.count : 0;
  }
}

std::span<const SetLayout::Binding> bindings_of(const ObjectPtr& set) {
  const ObjectPtr layout = set ? set->state<DescriptorSet>().layout : nullptr;
  return layout ? layout->state<SetLayout>().bindings : std::span<const SetLayout::Binding>();
}

std::optional<uint64_t> locate(const ObjectPtr& set, uint32_t binding, uint32_t element) {
  const auto bindings = bindings_of(set);
  const auto found = std::ranges::lower_bound(bindings, binding, {}, &SetLayout::Binding::number);
  return found != bindings.end() ? std::optional(found->first + element) : std::nullopt;
}

}  // namespace

void DescriptorTracker::put(Object& set, uint64_t index, DescriptorSet::Slot slot) {
  auto& state = set.state<DescriptorSet>();
  const auto& bindings = state.layout->state<SetLayout>().bindings;
  const SetLayout::Binding& binding =
      *std::prev(std::ranges::upper_bound(bindings, index, {}, &SetLayout::Binding::first));
  if (index - binding.first >= binding.count) {
    return;
  }
  slot.call = now_;
  slot.is_kept = is_kept_;
  slot.descriptor.set = set.id;
  slot.descriptor.binding = binding.number;
  slot.descriptor.element = static_cast<uint32_t>(index - binding.first);
  state.slots[index] = std::move(slot);
  state.is_kept &= is_kept_;
  if (!is_kept_ || state.unread.size() > state.slots.size()) {
    state.read_at_change.reset();
  }
  state.read_at_change ? state.unread.push_back(index) : state.unread.clear();
}

void DescriptorTracker::write(const VkWriteDescriptorSet& write, VkDescriptorSet target) {
  const ObjectPtr& set = objects_.find(id_of(target), HandleType::VkDescriptorSet);
  std::optional<uint64_t> next = locate(set, write.dstBinding, write.dstArrayElement);
  const HandleType type = api::held_by(api::data_of(write.descriptorType));
  const size_t size = api::descriptor_size(write.descriptorType);
  const Bytes bytes = api::descriptor_bytes(write);
  for (size_t at = 0; next && at < bytes.size(); at += size) {
    DescriptorSet::Slot slot;
    slot.descriptor.type = write.descriptorType;
    copy_bytes(bytes.subspan(at, size), slot.descriptor.data.data());
    // All but an image descriptor start with their handle.
    std::array<ObjectId, 2> ids{api::load<ObjectId>(slot.descriptor.data.data()), 0};
    if (type == HandleType::VkImageView) {
      const auto info = api::load<VkDescriptorImageInfo>(&bytes[at]);
      ids = {id_of(info.imageView), id_of(info.sampler)};
    }
    slot.held = {objects_.find(ids[0], type), objects_.find(ids[1], HandleType::VkSampler)};
    const bool is_whole = type == HandleType::Unknown ||
                          ((ids[0] == 0 || slot.held[0]) && (ids[1] == 0 || slot.held[1]));
    if (const uint64_t index = (*next)++; is_whole) {
      put(*set, index, std::move(slot));
    }
  }
}

void DescriptorTracker::copy(const VkCopyDescriptorSet& copy) {
  const ObjectPtr& from = objects_.find(id_of(copy.srcSet), HandleType::VkDescriptorSet);
  const ObjectPtr& to = objects_.find(id_of(copy.dstSet), HandleType::VkDescriptorSet);
  const auto source = locate(from, copy.srcBinding, copy.srcArrayElement);
  const auto target = locate(to, copy.dstBinding, copy.dstArrayElement);
  if (!source || !target) {
    return;
  }
  std::vector<std::pair<uint64_t, DescriptorSet::Slot>> copied;
  auto& sources = from->state<DescriptorSet>().slots;
  for (auto next = sources.lower_bound(*source);
       next != sources.end() && next->first < *source + copy.descriptorCount; ++next) {
    if (is_kept_) {
      keep(next->second);
    }
    copied.emplace_back(next->first - *source + *target, next->second);
  }
  auto& targets = to->state<DescriptorSet>().slots;
  targets.erase(targets.lower_bound(*target), targets.lower_bound(*target + copy.descriptorCount));
  for (auto& [index, slot] : copied) {
    put(*to, index, std::move(slot));
  }
}

void DescriptorTracker::observe(const trace::Call& call, const codec::Decoded& decoded,
                                bool is_kept) {
  now_ = call.number;
  is_kept_ = is_kept;
  switch (call.info().canonical) {
    case vkCreateDescriptorSetLayout: {
      const auto& create = api::as<args::vkCreateDescriptorSetLayout>(decoded.value);
      for (VkDescriptorSetLayout handle : api::items(create.pSetLayout, 1)) {
        const ObjectPtr& layout = objects_.find(id_of(handle), HandleType::VkDescriptorSetLayout);
        if (layout && layout->ready_at == now_ && create.pCreateInfo != nullptr) {
          describe_layout(layout->state<SetLayout>(), *create.pCreateInfo);
        }
      }
      break;
    }
    case vkAllocateDescriptorSets: {
      const auto& allocate = api::as<args::vkAllocateDescriptorSets>(decoded.value);
      for (size_t i = 0; i < codec::Arena::count_of(static_cast<void*>(allocate.pDescriptorSets));
           ++i) {
        const ObjectPtr& set =
            objects_.find(id_of(allocate.pDescriptorSets[i]), HandleType::VkDescriptorSet);
        if (set && set->ready_at == now_ && allocate.pAllocateInfo->pSetLayouts != nullptr) {
          set->state<DescriptorSet>().layout = objects_.find(
              id_of(allocate.pAllocateInfo->pSetLayouts[i]), HandleType::VkDescriptorSetLayout);
        }
      }
      break;
    }
    case vkUpdateDescriptorSets: {
      const auto& update = api::as<args::vkUpdateDescriptorSets>(decoded.value);
      for (const auto& each : api::items(update.pDescriptorWrites, update.descriptorWriteCount)) {
        write(each, each.dstSet);
      }
      for (const auto& each : api::items(update.pDescriptorCopies, update.descriptorCopyCount)) {
        copy(each);
      }
      break;
    }
    case vkUpdateDescriptorSetWithTemplate: {
      const auto& update = api::as<args::vkUpdateDescriptorSetWithTemplate>(decoded.value);
      for (const auto& each : api::items(static_cast<const VkWriteDescriptorSet*>(update.pData),
                                         codec::Arena::count_of(update.pData))) {
        write(each, update.descriptorSet);
      }
      break;
    }
    default: break;
  }
}

// One that has gone stale without a finding is not used by any shader. For one finding, its object
// lives on instead, since the fault may only be unreported behind another.
void DescriptorTracker::keep(DescriptorSet::Slot& slot) {
  const auto is_stale = [&](const ObjectPtr& held) { return held && held->is_broken(); };
  const auto is_subject = [&](const ObjectPtr& held) {
    return held && (scope_.finding_objects.contains(held->id) ||
                    scope_.used_after_destroy.contains(held->id));
  };
  if (std::exchange(slot.is_kept, true) ||
      (!scope_.is_about_finding() && std::ranges::any_of(slot.held, is_stale) &&
       std::ranges::none_of(slot.held, is_subject))) {
    return;
  }
  plan_.descriptors[slot.call].push_back(slot.descriptor);
  for (const ObjectPtr& held : slot.held) {
    objects_.keep(held);
  }
}

void DescriptorTracker::keep(Object& set) {
  if (auto& state = set.state<DescriptorSet>(); !std::exchange(state.is_kept, true)) {
    for (auto& [index, slot] : state.slots) {
      keep(slot);
    }
  }
}

}  // namespace vkreel::trim
