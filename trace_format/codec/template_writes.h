#pragma once

#include "trace_format/api/description.h"
#include "trace_format/codec/arena.h"

namespace vkreel::codec {

// The writes that a template update stands for, one for each entry. Reads only the bytes of
// `data` that the driver may read, at any alignment.
std::span<VkWriteDescriptorSet> expand_template(
    std::span<const VkDescriptorUpdateTemplateEntry> entries, const void* data, VkDescriptorSet set,
    Arena& arena);

}  // namespace vkreel::codec
