// Handlers for calls whose recorded arguments cannot go to a driver as they are, on any GPU.
#pragma once

#include "replay/engine/replay_call.h"

namespace vkreel::replay {

// A trace holds a template's data as descriptor writes. So every template is given the layout of
// those descriptors end to end, and the data is packed to match.
void lay_out_template(const ReplayCall& call);
void pack_template_data(const ReplayCall& call);

// A trace holds the draws with no gaps between them, whatever the program's stride was.
void pack_multi_draw(const ReplayCall& call);

// Clears FAIL_ON_PIPELINE_COMPILE_REQUIRED for each pipeline that the recording got. Its caches
// were warm, and the program's fallback for cold ones is not in the trace.
void allow_compiling(const ReplayCall& call);

// Some drivers read the color formats even where the specification says that they are ignored.
void drop_ignored_formats(const ReplayCall& call);

void drop_deferred_operation(const ReplayCall& call);

// A driver must ignore another driver's pipeline cache, but some have crashed on one.
void ignore_foreign_cache(const ReplayCall& call);

// Vulkan wants more alignment for a shader binary than the decoder gives. The first also throws
// Error if the driver rejects a binary that it took in the recording.
void create_shader_objects(const ReplayCall& call);
void align_binary_output(const ReplayCall& call);

}  // namespace vkreel::replay
