// Reads and restores an image's texels, in any format and layout.
#pragma once

#include "gpu_support/one_shot_commands.h"
#include "replay/engine/device.h"
#include "trace_format/container/image_state.h"

namespace vkreel::replay {

// The image's subresources must be in the state's layouts, and are left in them. The texels are in
// the recorded format, even if this GPU has replaced that.
std::vector<std::byte> read_texels(const Device& device, gpu::OneShotCommands& commands,
                                   VkImage image, const fb::ImageState& state);

void restore_image(const Device& device, gpu::OneShotCommands& commands, VkImage image,
                   const fb::ImageState& state);

}  // namespace vkreel::replay
