// What descriptor sets hold, and which of their bindings shaders use.
#pragma once

#include "replay/lifetime/model/object.h"
#include "vk_common/shader_bindings.h"

namespace vkreel::lifetime {

using SetBinding = common::SetLayout::Binding;

// Such a descriptor may hold nothing valid although its set is bound.
inline bool is_partially_bound(const SetBinding& binding) {
  return (binding.flags & VK_DESCRIPTOR_BINDING_PARTIALLY_BOUND_BIT) != 0;
}

// Work that binds the set may not be using such a descriptor.
inline bool is_bindless(const SetBinding& binding) {
  return is_partially_bound(binding) ||
         (binding.flags & VK_DESCRIPTOR_BINDING_UPDATE_AFTER_BIND_BIT) != 0;
}

// Such a descriptor may be updated although its set is bound.
inline bool is_replaceable(const SetBinding& binding) {
  return is_bindless(binding) ||
         (binding.flags & VK_DESCRIPTOR_BINDING_UPDATE_UNUSED_WHILE_PENDING_BIT) != 0;
}

// A set's descriptors are its object's links. Each has two keys: one for its sampler, and one for
// any other object.
struct DescriptorSet {
  static constexpr uint64_t key_of(uint64_t index, bool is_sampler = false) {
    return 2 * index + (is_sampler ? 1 : 0);
  }

  // The key must lie within the set.
  const SetBinding& binding_at(uint64_t key) const { return layout->binding_at(key / 2); }
  DescriptorSlot slot_at(uint64_t key) const {
    const SetBinding& binding = binding_at(key);
    return {binding.number, binding.element_of(key / 2)};
  }
  bool is_immutable_sampler(uint64_t key) const {
    return key % 2 == 1 && !binding_at(key).immutable_samplers.empty();
  }

  std::shared_ptr<const common::SetLayout> layout;
  ObjectId layout_id = 0;

  // By key: descriptors whose object cannot be used. That is legal until a shader uses one.
  std::map<uint64_t, std::shared_ptr<const Invalidation>> stale = {};

  // The recordings with a shader that uses the set. A recording that only binds the set stays valid
  // when a descriptor becomes stale.
  std::vector<RecordingUse> readers = {};
};

// A binding's bit in a mask. The bindings from 63 on share the last.
constexpr uint64_t binding_bit(uint32_t binding) { return uint64_t{1} << std::min(binding, 63U); }

// The bindings that a pipeline or a shader object uses statically.
struct ShaderUse {
  struct Set {
    uint32_t number;
    uint64_t mask;
  };

  common::ShaderBindings bindings;
  std::vector<Set> sets = {};  // A summary of bindings.used, since every draw looks at it.
};

}  // namespace vkreel::lifetime
