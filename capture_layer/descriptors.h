// Layouts, templates, and which host-visible memory each set lets shaders write.
#pragma once

#include "capture_layer/call.h"

namespace vkreel::layer {

// After a call that succeeded.
void track_descriptors(Call& call);

void apply_writes(Call& call, DescriptorSet& set, std::span<const VkWriteDescriptorSet> writes);

bool is_dynamic(VkDescriptorType type);

}  // namespace vkreel::layer
