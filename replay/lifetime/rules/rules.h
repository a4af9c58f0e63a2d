// The checker's parts. Each is a file, and is handed every call that may concern it.
#pragma once

#include "replay/lifetime/model/model.h"

namespace vkreel::lifetime {

// handle_rules.cpp: handles that are null, unknown, destroyed, foreign or in use on another thread.
void check_handles(Model& model, const Observed& seen);

// allocator_rules.cpp
void check_callbacks(Model& model, const Observed& seen);
void check_allocator(Model& model, const Observed& seen, Object& object);

// destroy_rules.cpp: destroys, frees and resets.
void destroy(Model& model, const Observed& seen);
void reset(Model& model, const Observed& seen);
void note_features(Object& device, const VkDeviceCreateInfo* info);

// references.cpp: what an object needs for as long as it is used.
bool is_consumed(api::HandleType type);
void link_created(Model& model, const Observed& seen, std::span<Object* const> created);
void link_bound(Model& model, const Observed& seen);
void link_sparse(Model& model, const Observed& seen);

// addresses.cpp: buffers and structures that are reached by device address.
void note_address(Model& model, const Observed& seen);
void refer_to_addresses(Model& model, const Observed& seen);

void follow_addresses(Model& model, const Observed& seen, const common::Batch& batch,
                      const std::shared_ptr<const Submit>& submit);

// descriptors.cpp
void track_descriptors(Model& model, const Observed& seen);

// shaders.cpp
void track_shaders(Model& model, const Observed& seen);

// commands.cpp
void begin_recording(Model& model, const Observed& seen);
void record(Model& model, const Observed& seen);
void end_recording(Model& model, const Observed& seen);
void retire_recording(Model& model, Object& command_buffer, const Site& site);

// bindings.cpp: pipelines and descriptor sets, from bind to draw.
void track_bindings(Model& model, const Observed& seen);
void bind_pipeline(Recording& recording, VkPipelineBindPoint point, ObjectId pipeline);
void bind_sets(Model& model, Recording& recording, const api::args::vkCmdBindDescriptorSets& bind);
void run_shaders(Model& model, const Observed& seen);
bool check_late_bindings(Model& model, const Recording& recording, const Site& submit);

// submissions.cpp
void submit(Model& model, const Observed& seen, const common::Submission& submission);
void present_or_acquire(Model& model, const Observed& seen, Point point);

// queries.cpp: results that have been read are evidence about their pool.
void record_query(Model& model, const Observed& seen, const Input& pool);
void read_queries(Model& model, const Observed& seen);
void drop_read_queries(Model& model, const Object& pool, std::vector<Use>& uses);
void reset_queries(Model& model, const Observed& seen);

}  // namespace vkreel::lifetime
