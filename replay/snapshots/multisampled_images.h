// Vulkan cannot copy between a buffer and a multisampled image. So the image is copied to one of
// the replay's own that shaders may read, and each sample is drawn to a layer of a single-sampled
// image; or the other way round. No feature is needed: a sample mask picks the sample, and stencil
// is drawn a bit at a time.
#pragma once

#include "gpu_support/one_shot_commands.h"
#include "replay/engine/device.h"
#include "trace_format/container/image_state.h"

namespace vkreel::replay {

enum class CopyDirection : uint8_t { FromImage, ToImage };

void copy_slab(const gpu::OneShotCommands& commands, VkImage image, VkImageLayout layout,
               uint32_t layer, VkBuffer buffer, const trace::Slab& slab, CopyDirection direction);

// The image must be in TRANSFER_SRC_OPTIMAL or TRANSFER_DST_OPTIMAL, by the direction.
void copy_samples(const Device& device, gpu::OneShotCommands& commands, VkImage image,
                  const trace::ImageForm& form, VkBuffer buffer, std::span<const trace::Slab> slabs,
                  CopyDirection direction);

}  // namespace vkreel::replay
