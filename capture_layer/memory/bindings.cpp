#include "capture_layer/memory/bindings.h"

#include "capture_layer/descriptors.h"

namespace vkreel::layer {
namespace {

constexpr uint32_t kMostSets = 64;
constexpr size_t kRetainedSetCacheSize = 256;

// A bit for each bind point.
unsigned points_run_by(api::Command command) {
  static const auto table = []() __attribute__((noinline)) {
    std::array<uint8_t, api::kCommandCount> points{};
    std::ranges::transform(api::commands, points.begin(), [](const api::CommandInfo& info) {
      const std::string_view name = info.name;
      return name.starts_with("vkCmdDraw")                ? 1U << Graphics
             : name.starts_with("vkCmdDispatchDataGraph") ? 1U << DataGraph | 1U << Compute
             : name.starts_with("vkCmdDispatch")          ? 1U << Compute
             : name.starts_with("vkCmdTraceRays")         ? 1U << RayTracing
                                                          : 0xFU;
    });
    return points;
  }();
  return table[static_cast<size_t>(command)];
}

// Counting a reference at every bind would have the recording threads fight over the count.
[[gnu::always_inline]] inline void retain_set(CommandBuffer& buffer, const Object& set) {
  if (buffer.retained_set_cache.empty()) [[unlikely]] {
    buffer.retained_set_cache.resize(kRetainedSetCacheSize);
  }
  if (CommandBuffer::RetainedSet& held = buffer.retained_set_cache[set.id % kRetainedSetCacheSize];
      held.id != set.id) [[unlikely]] {
    held = {set.id, 0};
    buffer.retained_sets.push_back(std::static_pointer_cast<DescriptorSet>(set.details));
  }
}

[[gnu::always_inline]] inline void write_through(CommandBuffer& buffer,
                                                 const CommandBuffer::BoundSet& bound,
                                                 uint32_t number) {
  CommandBuffer::RetainedSet* held =
      bound.id != 0 ? &buffer.retained_set_cache[bound.id % kRetainedSetCacheSize] : nullptr;
  const uint32_t bit = held != nullptr && held->id == bound.id && number < 32 ? 1U << number : 0;
  if (bit != 0 && (held->written & bit) != 0) {
    return;
  }
  const auto found = bound.set->layout->bindings.find(number);
  if (found == bound.set->layout->bindings.end()) {
    return;
  }
  const SetLayout::Binding& binding = found->second;
  if (!is_dynamic(binding.type)) {
    buffer.set_writes.push_back({bound.set, number, CommandBuffer::kEveryElement, 0});
    if (bit != 0) {
      held->written |= bit;
    }
    return;
  }
  for (uint32_t i = 0;
       i < binding.count && binding.first_dynamic_offset + i < bound.dynamic_offsets.size(); ++i) {
    buffer.set_writes.push_back(
        {bound.set, number, i, bound.dynamic_offsets[binding.first_dynamic_offset + i]});
  }
}

}  // namespace

void begin_step(CommandBuffer& buffer) {
  const size_t all = buffer.set_writes.size();
  buffer.effects.emplace_back(
      CommandBuffer::SetWrites{all - std::exchange(buffer.placed_set_writes, all)});
  for (CommandBuffer::RetainedSet& held : buffer.retained_set_cache) {
    held.written = 0;
  }
  for (CommandBuffer::BindPointState& binder : buffer.bind_points) {
    binder.changed = true;
  }
}

void clear_bindings(CommandBuffer& buffer) {
  buffer.effects.clear();
  buffer.set_writes.clear();
  buffer.placed_set_writes = 0;
  buffer.retained_sets.clear();
  buffer.retained_set_cache.clear();
  for (CommandBuffer::BindPointState& binder : buffer.bind_points) {
    binder.written.bindings.clear();
    for (CommandBuffer::BoundSet& bound : binder.sets) {
      bound.set = nullptr;
    }
  }
}

void include_secondary(CommandBuffer& buffer, const CommandBuffer& secondary) {
  begin_step(buffer);
  std::ranges::copy(secondary.effects, std::back_inserter(buffer.effects));
  std::ranges::copy(secondary.set_writes, std::back_inserter(buffer.set_writes));
  std::ranges::copy(secondary.retained_sets, std::back_inserter(buffer.retained_sets));
  buffer.placed_set_writes += secondary.placed_set_writes;
}

void bind_shader(CommandBuffer::BindPointState& binder, const Object* shader) {
  if (shader != nullptr && shader->details) {
    binder.written.add(*static_cast<const ShaderWrites*>(shader->details.get()));
    binder.changed = true;
  }
}

CommandBuffer::BoundSet& change_set(CommandBuffer::BindPointState& binder, uint32_t number) {
  number = std::min(number, kMostSets);
  if (number >= binder.sets.size()) {
    binder.sets.resize(number + 1);
  }
  binder.changed = true;
  return binder.sets[number];
}

[[gnu::flatten]] void SetBinder::bind_next(const Object* object) {
  auto* set = static_cast<DescriptorSet*>(object != nullptr ? object->details.get() : nullptr);
  const auto own = offsets_.first(
      std::min<size_t>(offsets_.size(), set != nullptr ? set->layout->dynamic_offsets : 0));
  offsets_ = offsets_.subspan(own.size());
  CommandBuffer::BoundSet& bound = change_set(binder_, number_++);
  bound.set = nullptr;
  if (set != nullptr && set->layout->has_storage) {
    retain_set(buffer_, *object);
    bound.set = set;
    bound.id = object->id;
    if (bound.dynamic_offsets.size() != own.size()) [[unlikely]] {
      bound.dynamic_offsets.resize(own.size());
    }
    copy_short(bound.dynamic_offsets.data(), own.data(), own.size_bytes());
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

[[gnu::flatten]] void track_shader_writes(CommandBuffer& buffer, api::Command command) {
  for (unsigned points = points_run_by(command); points != 0; points &= points - 1) {
    CommandBuffer::BindPointState& binder = buffer.bind_points[std::countr_zero(points)];
    if (!std::exchange(binder.changed, false)) {
      continue;
    }
    for (const BindingPoint& written : binder.written.bindings) {
      if (written.set < binder.sets.size() && binder.sets[written.set].set != nullptr) {
        write_through(buffer, binder.sets[written.set], written.binding);
      } else if (written.set == kByAddress) [[unlikely]] {
        write_by_address(buffer, written.binding);
      }
    }
  }
}

}  // namespace vkreel::layer
