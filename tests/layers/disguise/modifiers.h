// VK_EXT_image_drm_format_modifier, for the trait drm_modifiers. To the driver, every such image is
// a linear one.
#pragma once

#include "trace_format/api/access.h"

namespace vkreel::test::disguise {

// Changes the create info to one that the driver accepts. Returns the first modifier of its list,
// if any.
uint64_t replace_modifier_tiling(VkImageCreateInfo& info);

// Fills in the lists of modifiers in the chain.
void list_modifiers(VkFormatProperties2& properties);

}  // namespace vkreel::test::disguise
