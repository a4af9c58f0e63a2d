// What a command buffer has bound, and so what its draws and dispatches may write.
#pragma once

#include "capture_layer/details.h"
#include "capture_layer/object_table.h"

namespace vkreel::layer {

enum BindPoint : uint8_t { Graphics, Compute, RayTracing, DataGraph };

inline CommandBuffer::BindPointState& state_for(CommandBuffer& buffer, VkPipelineBindPoint point) {
  switch (point) {
    case VK_PIPELINE_BIND_POINT_GRAPHICS: return buffer.bind_points[Graphics];
    case VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR: return buffer.bind_points[RayTracing];
    case VK_PIPELINE_BIND_POINT_DATA_GRAPH_ARM: return buffer.bind_points[DataGraph];
    default: return buffer.bind_points[Compute];
  }
}

// For a new recording. The vectors keep their room, so that the next frame allocates nothing.
void clear_bindings(CommandBuffer& buffer);

// Around an event, the work is followed in steps, and each must name all that it writes.
void begin_step(CommandBuffer& buffer);

void include_secondary(CommandBuffer& buffer, const CommandBuffer& secondary);

// These objects may be null.
void bind_shader(CommandBuffer::BindPointState& binder, const Object* shader);

[[gnu::always_inline]] inline void bind_pipeline(CommandBuffer::BindPointState& binder,
                                                 const Object* pipeline) {
  std::vector<BindingPoint>& written = binder.written.bindings;
  const auto* writes =
      static_cast<const ShaderWrites*>(pipeline != nullptr ? pipeline->details.get() : nullptr);
  if (writes == nullptr) {
    written.clear();
  } else if (written.size() == writes->bindings.size()) {
    copy_short(written.data(), writes->bindings.data(), written.size() * sizeof(BindingPoint));
  } else {
    written = writes->bindings;
  }
  binder.changed = true;
}

// The place of the set with this number, which is about to change.
CommandBuffer::BoundSet& change_set(CommandBuffer::BindPointState& binder, uint32_t number);

// Binds the sets of one command, in turn.
class SetBinder {
 public:
  SetBinder(CommandBuffer& buffer, CommandBuffer::BindPointState& binder, const auto& bind)
      : buffer_(buffer),
        binder_(binder),
        number_(bind.firstSet),
        offsets_(api::items(bind.pDynamicOffsets, bind.dynamicOffsetCount)) {}

  void bind_next(const Object* object);

 private:
  CommandBuffer& buffer_;
  CommandBuffer::BindPointState& binder_;
  uint32_t number_;
  std::span<const uint32_t> offsets_;
};

// The writer is a command, or a number above those for a shader.
void write_by_address(CommandBuffer& buffer, uint32_t writer);

void track_shader_writes(CommandBuffer& buffer, api::Command command);

}  // namespace vkreel::layer
