// A set's descriptors are its links. They are numbered through all bindings, as an update that
// runs past the end of one binding continues in the next.
#pragma once

#include <algorithm>

#include "replay/lifetime/model/object.h"

namespace vkreel::lifetime {

struct SetLayout {
  struct Binding {
    uint32_t number;
    uint32_t count;
    VkDescriptorBindingFlags flags;
    std::vector<ObjectId> immutable_samplers;
    uint64_t first = 0;

    // Whether a descriptor may hold nothing valid, or be replaced, although its set is bound.
    bool is_partial() const { return (flags & VK_DESCRIPTOR_BINDING_PARTIALLY_BOUND_BIT) != 0; }
    bool is_bindless() const {
      return is_partial() || (flags & VK_DESCRIPTOR_BINDING_UPDATE_AFTER_BIND_BIT) != 0;
    }
    bool is_replaceable() const {
      return is_bindless() || (flags & VK_DESCRIPTOR_BINDING_UPDATE_UNUSED_WHILE_PENDING_BIT) != 0;
    }
  };

  // A descriptor has two links: its sampler, and anything else.
  static constexpr uint64_t kKeysPerDescriptor = 2;
  static uint64_t key_of(uint64_t descriptor, bool is_sampler = false) {
    return descriptor * kKeysPerDescriptor + (is_sampler ? 1 : 0);
  }

  // The first binding from this number on; null if there is none.
  const Binding* from(uint32_t number) const {
    const auto found = std::ranges::lower_bound(bindings, number, {}, &Binding::number);
    return found != bindings.end() ? &*found : nullptr;
  }

  // The key must be below end_key().
  const Binding& binding_at(uint64_t key) const {
    return *std::prev(
        std::ranges::upper_bound(bindings, key / kKeysPerDescriptor, {}, &Binding::first));
  }
  DescriptorSlot slot_at(uint64_t key) const {
    const Binding& binding = binding_at(key);
    return {binding.number, static_cast<uint32_t>(key / kKeysPerDescriptor - binding.first)};
  }
  uint64_t end_key() const {
    return bindings.empty() ? 0 : key_of(bindings.back().first + bindings.back().count);
  }

  std::vector<Binding> bindings;  // By number, without the empty ones.
};

struct PipelineLayout {
  std::vector<std::shared_ptr<const SetLayout>> sets;
};

struct DescriptorSet {
  std::shared_ptr<const SetLayout> layout;
  ObjectId layout_id = 0;

  // Descriptors whose object is gone. That is no fault until a shader uses one.
  std::map<uint64_t, std::shared_ptr<const Invalidation>> stale = {};

  // The recordings with a shader that uses the set. One that only binds it stays valid when a
  // descriptor goes stale.
  std::vector<RecordingUse> readers = {};
};

}  // namespace vkreel::lifetime
