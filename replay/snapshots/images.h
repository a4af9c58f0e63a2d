// Takes the texels out of an image and puts them in, in any format and layout.
#pragma once

#include "replay/snapshots/errand.h"
#include "trace_format/container/image_state.h"

namespace vkreel::replay {

// Its parts must be in the state's layouts, and stay so. The texels are in the recorded format,
// even if this GPU has another in its place.
std::vector<std::byte> read_texels(Errand& errand, VkImage image, const fb::ImageState& state);

void restore_image(Errand& errand, VkImage image, const fb::ImageState& state);

}  // namespace vkreel::replay
