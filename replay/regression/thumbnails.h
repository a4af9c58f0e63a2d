// A hash allows no tolerance, and a picture of each frame would make a baseline huge. So a baseline
// also has a contact sheet: a square tile for each presented picture, in rows. The more frames
// there are, the smaller the tiles.
#pragma once

#include "gpu_support/readback.h"

namespace vkreel::regression {

uint32_t thumbnail_side(uint64_t frames);
bool is_thumbnail_side(uint64_t side);

// A picture that is larger than the tile is scaled to fit, in each direction separately.
VkExtent2D thumbnail_size(VkExtent2D picture, uint32_t side);

gpu::RgbImage contact_sheet(std::span<const gpu::RgbImage> thumbnails, uint32_t side);

// Throws Error if the sheet has no such tile.
gpu::RgbImage thumbnail_at(const gpu::RgbImage& sheet, uint32_t side, size_t index,
                           VkExtent2D size);

}  // namespace vkreel::regression
