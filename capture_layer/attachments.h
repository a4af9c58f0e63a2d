// The attachments of render passes and command buffers, whose formats and load operations decide
// what Vulkan reads of a clear value or a pipeline.
#pragma once

#include "capture_layer/call.h"

namespace vkreel::layer {

// For a call that has created a render pass.
void track_render_pass(Call& call);

// For vkBeginCommandBuffer, or any command that is recorded into the buffer.
void track_attachments(Call& call, CommandBuffer& buffer);

}  // namespace vkreel::layer
