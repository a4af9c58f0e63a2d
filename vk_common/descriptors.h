// Descriptor set layouts, and which descriptors an update changes.
//
// A write or a copy that runs past the end of one binding continues in the next. So a set's
// descriptors are indexed through all of its bindings, and every update is one range of indices.
// Nothing here allocates, except to describe a layout.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "base/bytes.h"
#include "trace_format/api/descriptors.h"
#include "trace_format/codec/arena.h"

namespace vkreel::common {

constexpr bool has_dynamic_offset(VkDescriptorType type) {
  return type == VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC ||
         type == VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC;
}

// Whether a shader may store through a descriptor in a binding of this type.
constexpr bool is_writable(VkDescriptorType type) {
  return type == VK_DESCRIPTOR_TYPE_STORAGE_BUFFER ||
         type == VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC ||
         type == VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER ||
         type == VK_DESCRIPTOR_TYPE_STORAGE_IMAGE || type == VK_DESCRIPTOR_TYPE_TENSOR_ARM ||
         type == VK_DESCRIPTOR_TYPE_MUTABLE_EXT;
}

struct SetLayout {
  struct Binding {
    uint64_t end() const { return first + count; }

    // The array element that the descriptor with this index is.
    uint32_t element_of(uint64_t index) const { return static_cast<uint32_t>(index - first); }

    uint32_t number;
    VkDescriptorType type;
    uint32_t count;  // In bytes, for an inline uniform block.
    VkShaderStageFlags stages;
    VkDescriptorBindingFlags flags;
    std::vector<VkSampler> immutable_samplers = {};
    uint64_t first = 0;                 // The index of its first descriptor.
    uint32_t first_dynamic_offset = 0;  // Among the set's dynamic offsets.
  };

  SetLayout() = default;
  explicit SetLayout(const VkDescriptorSetLayoutCreateInfo& info);

  uint64_t descriptor_count() const { return bindings.empty() ? 0 : bindings.back().end(); }

  // Null if the layout has no such binding, or an empty one.
  const Binding* find(uint32_t number) const {
    const auto found = std::ranges::lower_bound(bindings, number, {}, &Binding::number);
    return found != bindings.end() && found->number == number ? &*found : nullptr;
  }

  // The binding that holds a descriptor. The index must be below descriptor_count().
  const Binding& binding_at(uint64_t index) const {
    return *std::prev(std::ranges::upper_bound(bindings, index, {}, &Binding::first));
  }

  // The index at which an update starts; descriptor_count() or more if that is outside the set.
  uint64_t index_of(uint32_t binding, uint32_t element) const {
    const auto found = std::ranges::lower_bound(bindings, binding, {}, &Binding::number);
    return found != bindings.end() ? found->first + element : descriptor_count();
  }

  bool has_immutable_samplers(uint32_t number) const {
    const Binding* binding = find(number);
    return binding != nullptr && !binding->immutable_samplers.empty();
  }

  // Takes this set's share from the front of a bind command's dynamic offsets.
  std::span<const uint32_t> take_dynamic_offsets(std::span<const uint32_t>& offsets) const {
    const auto own = offsets.first(std::min<size_t>(offsets.size(), dynamic_offset_count));
    offsets = offsets.subspan(own.size());
    return own;
  }

  std::vector<Binding> bindings;  // Sorted by number, without the empty ones.
  VkDescriptorSetLayoutCreateFlags flags = 0;
  uint32_t dynamic_offset_count = 0;
  bool has_writable_binding = false;
};

struct PipelineLayout {
  // `find(VkDescriptorSetLayout)` gives a shared pointer to its SetLayout, or null.
  template <typename Find>
  PipelineLayout(const VkPipelineLayoutCreateInfo& info, Find find) {
    for (VkDescriptorSetLayout handle : api::items(info.pSetLayouts, info.setLayoutCount)) {
      sets.push_back(find(handle));
    }
  }

  // Null if there is no such set, or its layout is unknown.
  const SetLayout* set(uint64_t number) const {
    return number < sets.size() ? sets[static_cast<size_t>(number)].get() : nullptr;
  }

  std::vector<std::shared_ptr<const SetLayout>> sets;
};

// Calls visit(VkDescriptorSet, VkDescriptorSetLayout) for each set that the call allocates.
template <typename Visit>
void for_each_allocated_set(const api::args::vkAllocateDescriptorSets& call, Visit visit) {
  const VkDescriptorSetAllocateInfo* info = call.pAllocateInfo;
  if (info != nullptr && info->pSetLayouts != nullptr && call.pDescriptorSets != nullptr) {
    for (uint32_t i = 0; i < info->descriptorSetCount; ++i) {
      visit(call.pDescriptorSets[i], info->pSetLayouts[i]);
    }
  }
}

// One descriptor of a write. The handles that Vulkan ignores are null here, whatever the program
// left in them.
struct Descriptor {
  const SetLayout::Binding& binding;
  uint64_t index;
  Bytes bytes;  // As the write holds it.

  // A buffer, a view or an acceleration structure. The type is Unknown for a descriptor that holds
  // no handle: a byte of an inline uniform block, or the address of a partitioned structure.
  api::HandleType object_type;
  uint64_t object = 0;
  VkSampler sampler = VK_NULL_HANDLE;  // Null too if the binding's samplers are immutable.
  VkDeviceSize offset = 0;             // These two are a buffer descriptor's.
  VkDeviceSize range = VK_WHOLE_SIZE;
};

// The descriptor that these bytes of a write hold.
Descriptor read_descriptor(VkDescriptorType type, Bytes bytes, const SetLayout::Binding& binding,
                           uint64_t index);

// Calls visit(const Descriptor&) for each descriptor of the write that lies within the set. Each
// replaces all that its slot held, since a mutable slot may have held another type.
template <typename Visit>
void for_each_descriptor(const SetLayout& layout, const VkWriteDescriptorSet& write, Visit visit) {
  uint64_t index = layout.index_of(write.dstBinding, write.dstArrayElement);
  const size_t size = api::descriptor_size(write.descriptorType);
  for (Bytes rest = api::descriptor_bytes(write);
       !rest.empty() && index < layout.descriptor_count(); rest = rest.subspan(size), ++index) {
    visit(read_descriptor(write.descriptorType, rest.first(size), layout.binding_at(index), index));
  }
}

// The indices that a VkCopyDescriptorSet reads and writes, cut to what both sets have.
struct DescriptorCopy {
  DescriptorCopy(const SetLayout& from, const SetLayout& to, const VkCopyDescriptorSet& copy);

  // For a set that is kept as an ordered map by index, with only the descriptors of interest: the
  // entries that the copy reads, under their new indices.
  template <typename Map>
  Map read(const Map& from) const {
    Map copied;
    for (auto next = from.lower_bound(source); next != from.end() && next->first < source + count;
         ++next) {
      copied.emplace_hint(copied.end(), next->first - source + target, next->second);
    }
    return copied;
  }

  // Replaces all entries of the target range with what read() gave.
  template <typename Map>
  void write(Map copied, Map& to) const {
    to.erase(to.lower_bound(target), to.lower_bound(target + count));
    to.merge(copied);
  }

  uint64_t source;
  uint64_t target;
  uint64_t count;
};

// A trace holds the data of a template update as the writes that it stands for. Only for decoded
// arguments: a program's own data needs codec::expand_template.
inline std::span<const VkWriteDescriptorSet> decoded_template_writes(const void* data) {
  return api::items(static_cast<const VkWriteDescriptorSet*>(data), codec::Arena::count_of(data));
}

// Calls write(VkDescriptorSet, const VkWriteDescriptorSet&) and copy(const VkCopyDescriptorSet&)
// in the order in which they take effect; neither, for a command that updates no set.
// `expand(const api::args::vkUpdateDescriptorSetWithTemplate&)` gives a template's writes.
template <typename Write, typename Copy, typename Expand>
void for_each_set_update(api::Command command, const void* arguments, Write write, Copy copy,
                         Expand expand) {
  const api::Command canonical = api::describe(command).canonical;
  if (canonical == api::Command::vkUpdateDescriptorSets) {
    const auto& call = api::as<api::args::vkUpdateDescriptorSets>(arguments);
    for (const auto& each : api::items(call.pDescriptorWrites, call.descriptorWriteCount)) {
      write(each.dstSet, each);
    }
    for (const auto& each : api::items(call.pDescriptorCopies, call.descriptorCopyCount)) {
      copy(each);
    }
  } else if (canonical == api::Command::vkUpdateDescriptorSetWithTemplate) {
    const auto& call = api::as<api::args::vkUpdateDescriptorSetWithTemplate>(arguments);
    for (const VkWriteDescriptorSet& each : expand(call)) {
      write(call.descriptorSet, each);
    }
  }
}

// The same, for decoded arguments.
template <typename Write, typename Copy>
void for_each_set_update(api::Command command, const void* arguments, Write write, Copy copy) {
  for_each_set_update(command, arguments, write, copy,
                      [](const auto& call) { return decoded_template_writes(call.pData); });
}

}  // namespace vkreel::common
