// Vulkan cannot copy between a buffer and a multisampled image. So such an image is copied to a
// twin that shaders may use, and each sample is drawn to a layer of a plain image; or the other way
// round. No feature is needed: a sample mask picks the sample, and stencil is drawn a bit at a
// time.
#pragma once

#include "replay/snapshots/errand.h"
#include "trace_format/container/image_state.h"

namespace vkreel::replay {

enum class CopyDirection : uint8_t { FromImage, ToImage };  // Of the image.

void copy_slab(const Errand& errand, VkImage image, VkImageLayout layout, uint32_t layer,
               VkBuffer buffer, const trace::Slab& slab, CopyDirection direction);

// The image must be in the layout for such a transfer.
void copy_samples(Errand& errand, VkImage image, const trace::ImageForm& form, VkBuffer buffer,
                  std::span<const trace::Slab> slabs, CopyDirection direction);

}  // namespace vkreel::replay
