// Follows a command buffer's bind commands, and so what its draws and dispatches may write.
#pragma once

#include "capture_layer/memory/command_buffer.h"
#include "capture_layer/object_table.h"

namespace vkreel::layer {

// For a new recording. The vectors keep their capacity, so that the next frame allocates nothing.
void clear_bindings(CommandBuffer& buffer);

// Before an event command. Each segment must list all that it writes, even what an earlier one did.
void begin_segment(CommandBuffer& buffer);

void include_secondary(CommandBuffer& buffer, const CommandBuffer& secondary);

// `shader` is the pipeline or the shader object, or null.
[[gnu::always_inline]] inline void bind_shader(CommandBuffer& buffer,
                                               const common::ShaderBind& bind,
                                               const Object* shader) {
  BindPointState& state = buffer.bind_points[bind.point];
  WrittenBindings& written = state.shaders.replace(bind.stage);
  const auto* writes = details_of<ShaderWrites>(shader);
  if (writes == nullptr) {
    written.clear();
  } else if (written.size() == writes->bindings.size()) {
    copy_short(written.data(), writes->bindings.data(), std::span(written).size_bytes());
  } else {
    written = writes->bindings;
  }
  state.changed = true;
}

// The slot of the set with this number, which the caller is about to change.
BoundSet& change_set(BindPointState& state, uint32_t number);

// Binds the sets of one command, in turn.
class SetBinder {
 public:
  SetBinder(CommandBuffer& buffer, const common::SetsBind& bind)
      : buffer_(buffer),
        state_(buffer.bind_points[bind.point]),
        number_(bind.first_set),
        offsets_(bind.dynamic_offsets) {}

  void bind_next(const Object* object);

 private:
  CommandBuffer& buffer_;
  BindPointState& state_;
  uint32_t number_;
  std::span<const uint32_t> offsets_;
};

// `writer` is as in CommandBuffer::AddressWrite.
void write_by_address(CommandBuffer& buffer, uint32_t writer);

// For a draw or a dispatch with the shaders that are bound there.
void track_shader_writes(CommandBuffer& buffer, common::BindPoint point);

}  // namespace vkreel::layer
