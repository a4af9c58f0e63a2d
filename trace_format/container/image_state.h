// Where the texels of an ImageState lie.
#pragma once

#include <vector>

#include "trace_format/api/description.h"
#include "trace_format/container/flat.h"

namespace vkreel::trace {

struct ImageForm {
  VkFormat format = VK_FORMAT_UNDEFINED;
  uint32_t samples = 1;
  VkExtent3D extent{};
};

inline ImageForm form_of(const fb::ImageState& state) {
  return {static_cast<VkFormat>(state.format()),
          state.samples(),
          {state.width(), state.height(), state.depth()}};
}

// One sample of one aspect or plane of a part.
struct Slab {
  const fb::ImagePart* part;
  VkImageAspectFlagBits aspect;
  uint32_t sample;
  VkExtent3D extent;
  uint64_t offset;
  uint64_t size;
};

struct Slabs {
  std::vector<Slab> all;
  uint64_t bytes = 0;
};

// Throws Error if the image's description is invalid.
Slabs slabs_of(const ImageForm& image, std::span<const fb::ImagePart> parts);

// Returns the format's aspects: colour, depth and stencil, or one for each plane.
VkImageAspectFlags copied_aspects(VkFormat format);

}  // namespace vkreel::trace
