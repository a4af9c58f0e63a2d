// What a command buffer has bound, and what it will do to host-visible memory and to events once it
// is submitted. Only the thread that records it changes it, so it has no lock.
#pragma once

#include <variant>

#include "capture_layer/memory/shader_writes.h"
#include "capture_layer/memory/work_segment.h"

namespace vkreel::layer {

// A write through descriptors. It is resolved at submit, as a set can be updated after it is bound.
struct SetWrite {
  static constexpr uint32_t kEveryElement = UINT32_MAX;

  DescriptorSet* set;
  const common::SetLayout::Binding* binding;
  uint32_t element;  // kEveryElement, unless the binding has dynamic offsets.
  uint32_t dynamic_offset;
};

struct BoundSet {
  // Calls visit(SetWrite) for a shader that writes through that binding.
  template <typename Visit>
  [[gnu::always_inline]] void for_each_write(uint32_t number, Visit visit) const {
    const common::SetLayout::Binding* binding = set->layout->find(number);
    if (binding == nullptr) {
      return;
    }
    if (!common::has_dynamic_offset(binding->type)) {
      visit(SetWrite{set, binding, SetWrite::kEveryElement, 0});
      return;
    }
    for (uint32_t i = 0;
         i < binding->count && binding->first_dynamic_offset + i < dynamic_offsets.size(); ++i) {
      visit(SetWrite{set, binding, i, dynamic_offsets[binding->first_dynamic_offset + i]});
    }
  }

  DescriptorSet* set = nullptr;  // Null too if its layout has no writable binding.
  ObjectId id = 0;               // 0 if it was pushed.
  std::vector<uint32_t> dynamic_offsets;
};

struct BindPointState {
  common::BoundShaders<WrittenBindings> shaders;
  std::vector<BoundSet> sets;
  bool changed = false;  // Since the last draw or dispatch.
};

struct CommandBuffer {
  struct DirectWrite {
    MemoryRange memory;
    WriteKind kind;
  };
  // It may write any buffer whose device address is known.
  struct AddressWrite {
    uint32_t writer;  // An api::Command, or a higher number for a shader module.
  };
  // Stands for the next `count` of set_writes. There may be one of those for every draw, so they
  // are kept apart, in a vector of plain structs.
  struct SetWrites {
    size_t count;
  };
  // Generated commands that pick their own shaders. These too may change until the submit.
  struct IndirectWrites {
    std::shared_ptr<IndirectShaders> shaders;
    std::vector<BoundSet> sets;
  };
  struct EventWait {
    std::shared_ptr<SyncObject> event;
  };
  using EventSignal = SyncOperation;
  using Effect =
      std::variant<AddressWrite, DirectWrite, SetWrites, IndirectWrites, EventWait, EventSignal>;

  struct RetainedSet {
    ObjectId id;
    uint32_t written;  // A bit for each binding that has a SetWrite in the current segment.
  };

  bool secondary = false;
  ThreadId last_thread = 0;
  common::PerBindPoint<BindPointState> bind_points;
  std::vector<Effect> effects;
  std::vector<SetWrite> set_writes;
  size_t placed_set_writes = 0;  // Those that a SetWrites stands for. The rest follow all effects.
  std::vector<std::shared_ptr<DescriptorSet>> retained_sets;  // All that the above point to.
  std::vector<RetainedSet> retained_set_cache;  // Some of those, indexed by their ids' low bits.

  // What it draws to: a subpass, or else attachments of these formats.
  VkRenderPass render_pass = VK_NULL_HANDLE;
  uint32_t subpass = 0;
  std::vector<VkFormat> color_formats;
};

// Adds the command buffer's effects to the last segment, and starts a new segment at each event.
void append_effects(std::vector<WorkSegment>& segments, const CommandBuffer& buffer);

}  // namespace vkreel::layer
