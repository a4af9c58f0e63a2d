// Updates what the layer knows of the program's objects and memory, as calls pass through.
#pragma once

#include "capture_layer/call.h"

namespace vkreel::layer {

// For an ordered call, before it takes its sequence number and before the driver sees it.
void track_before(Call& call);

// For an ordered call, after its record, if any, has been written.
void track_after(Call& call);

// For a vkCmd* call. It must have been encoded, which lists the objects that it names.
void track_effects(Call& call, CommandBuffer& buffer);

// For vkBeginCommandBuffer, or any command that is recorded into the buffer.
void track_attachments(Call& call, CommandBuffer& buffer);

// The parts of track_before(), each in the file of its name.
void track_resources_before(Call& call);
void track_mappings_before(Call& call);
void track_submits_before(Call& call);

// The parts of track_after() for a call that has succeeded.
void track_render_pass(Call& call);
void track_descriptors(Call& call);
void track_resources(Call& call);
void track_mappings(Call& call);

// Its parts for any call. One that has failed may still have created some of its pipelines.
void track_shaders(Call& call);
void track_submits(Call& call);

// For an update or a push.
void write_descriptors(const Call& call, DescriptorSet& set, const VkWriteDescriptorSet& write);

}  // namespace vkreel::layer
