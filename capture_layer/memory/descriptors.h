// Layouts, templates, and which host-visible memory each descriptor set lets shaders write.
#pragma once

#include "capture_layer/call.h"

namespace vkreel::layer {

// After a call that succeeded.
void track_descriptors(Call& call);

void write_descriptors(const Call& call, DescriptorSet& set, const VkWriteDescriptorSet& write);

}  // namespace vkreel::layer
