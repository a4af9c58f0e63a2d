#include "capture_layer/memory/bindings.h"

namespace vkreel::layer {
namespace {

constexpr size_t kRetainedSetCacheSize = 256;

// Counting a reference at every bind would make the recording threads contend for the count.
[[gnu::always_inline]] inline void retain_set(CommandBuffer& buffer, const Object& set) {
  if (buffer.retained_set_cache.empty()) [[unlikely]] {
    buffer.retained_set_cache.resize(kRetainedSetCacheSize);
  }
  if (auto& cached = buffer.retained_set_cache[set.id % kRetainedSetCacheSize]; cached.id != set.id)
      [[unlikely]] {
    cached = {set.id, 0};
    buffer.retained_sets.push_back(std::static_pointer_cast<DescriptorSet>(set.details));
  }
}

[[gnu::always_inline]] inline void add_set_writes(CommandBuffer& buffer, const BoundSet& bound,
                                                  uint32_t binding) {
  CommandBuffer::RetainedSet* cached =
      bound.id != 0 ? &buffer.retained_set_cache[bound.id % kRetainedSetCacheSize] : nullptr;
  const uint32_t bit =
      cached != nullptr && cached->id == bound.id && binding < 32 ? 1U << binding : 0;
  if (bit != 0 && (cached->written & bit) != 0) {
    return;
  }
  bound.for_each_write(binding, [&](const SetWrite& write) {
    buffer.set_writes.push_back(write);
    if (bit != 0 && write.element == SetWrite::kEveryElement) {
      cached->written |= bit;
    }
  });
}

}  // namespace

void begin_segment(CommandBuffer& buffer) {
  const size_t all = buffer.set_writes.size();
  buffer.effects.emplace_back(
      CommandBuffer::SetWrites{all - std::exchange(buffer.placed_set_writes, all)});
  for (CommandBuffer::RetainedSet& cached : buffer.retained_set_cache) {
    cached.written = 0;
  }
  for (BindPointState& state : buffer.bind_points) {
    state.changed = true;
  }
}

void clear_bindings(CommandBuffer& buffer) {
  buffer.effects.clear();
  buffer.set_writes.clear();
  buffer.placed_set_writes = 0;
  buffer.retained_sets.clear();
  buffer.retained_set_cache.clear();
  for (BindPointState& state : buffer.bind_points) {
    for (auto& slot : state.shaders) {
      slot.shader.clear();
    }
    for (BoundSet& bound : state.sets) {
      bound.set = nullptr;
    }
  }
}

void include_secondary(CommandBuffer& buffer, const CommandBuffer& secondary) {
  begin_segment(buffer);
  std::ranges::copy(secondary.effects, std::back_inserter(buffer.effects));
  std::ranges::copy(secondary.set_writes, std::back_inserter(buffer.set_writes));
  std::ranges::copy(secondary.retained_sets, std::back_inserter(buffer.retained_sets));
  buffer.placed_set_writes += secondary.placed_set_writes;
}

BoundSet& change_set(BindPointState& state, uint32_t number) {
  number = std::min(number, common::kMaxBoundSets);
  if (number >= state.sets.size()) {
    state.sets.resize(number + 1);
  }
  state.changed = true;
  return state.sets[number];
}

[[gnu::flatten]] void SetBinder::bind_next(const Object* object) {
  auto* set = details_of<DescriptorSet>(object);
  BoundSet& bound = change_set(state_, number_++);
  bound.set = nullptr;
  if (set == nullptr) {
    return;
  }
  const auto offsets = set->layout->take_dynamic_offsets(offsets_);
  if (set->layout->has_writable_binding) {
    retain_set(buffer_, *object);
    bound.set = set;
    bound.id = object->id;
    if (bound.dynamic_offsets.size() != offsets.size()) [[unlikely]] {
      bound.dynamic_offsets.resize(offsets.size());
    }
    copy_short(bound.dynamic_offsets.data(), offsets.data(), offsets.size_bytes());
  }
}

[[gnu::noinline]] void write_by_address(CommandBuffer& buffer, uint32_t writer) {
  const auto* last = buffer.effects.empty()
                         ? nullptr
                         : std::get_if<CommandBuffer::AddressWrite>(&buffer.effects.back());
  if (last == nullptr || last->writer != writer) {
    buffer.effects.emplace_back(CommandBuffer::AddressWrite{writer});
  }
}

[[gnu::flatten]] void track_shader_writes(CommandBuffer& buffer, common::BindPoint point) {
  BindPointState& state = buffer.bind_points[point];
  if (!std::exchange(state.changed, false)) {
    return;
  }
  for (const auto& slot : state.shaders) {
    for (const common::BindingId& written : slot.shader) {
      if (written.set < state.sets.size() && state.sets[written.set].set != nullptr) {
        add_set_writes(buffer, state.sets[written.set], written.binding);
      } else if (written.set == kByAddress) [[unlikely]] {
        write_by_address(buffer, written.binding);
      }
    }
  }
}

}  // namespace vkreel::layer
