// The checker's parts. Each is a file, and is handed every call that may concern it.
#pragma once

#include "replay/lifetime/model/model.h"

namespace vkreel::lifetime {

// handle_rules.cpp: handles that are null, unknown, destroyed, foreign or in use on another thread.
void check_handles(Model& model, const ObservedCall& seen);

// allocator_rules.cpp
void check_callbacks(Model& model, const ObservedCall& seen);
void check_allocator(Model& model, const ObservedCall& seen, Object& object);

// destroy_rules.cpp: destroys, frees and resets.
void destroy(Model& model, const ObservedCall& seen);
void reset(Model& model, const ObservedCall& seen);
void note_features(Object& device, const VkDeviceCreateInfo* info);

// references.cpp: what an object needs for as long as it is used.
bool is_consumed(api::HandleType type);
void link_created(Model& model, const ObservedCall& seen, std::span<Object* const> created);
void link_bound(Model& model, const ObservedCall& seen);
void link_sparse(Model& model, const ObservedCall& seen);

// addresses.cpp: buffers and structures that are reached by device address.
void note_address(Model& model, const ObservedCall& seen);
void refer_to_addresses(Model& model, const ObservedCall& seen);

void follow_addresses(Model& model, const ObservedCall& seen, const common::Batch& batch,
                      const std::shared_ptr<const Submit>& submit);

// descriptors.cpp
void track_descriptors(Model& model, const ObservedCall& seen);

// shaders.cpp
void track_shaders(Model& model, const ObservedCall& seen);

// commands.cpp
void begin_recording(Model& model, const ObservedCall& seen);
void record(Model& model, const ObservedCall& seen);
void end_recording(Model& model, const ObservedCall& seen);
void retire_recording(Model& model, Object& command_buffer, const CallSite& site);

// bindings.cpp: pipelines and descriptor sets, from bind to draw.
void track_bindings(Model& model, const ObservedCall& seen);
void bind_pipeline(Recording& recording, VkPipelineBindPoint point, ObjectId pipeline);
void bind_sets(Model& model, Recording& recording, const api::args::vkCmdBindDescriptorSets& bind);
void run_shaders(Model& model, const ObservedCall& seen);
bool check_late_bindings(Model& model, const Recording& recording, const CallSite& submit);

// submissions.cpp
void submit(Model& model, const ObservedCall& seen, const common::Submission& submission);
void present_or_acquire(Model& model, const ObservedCall& seen, BatchId point);

// queries.cpp: results that have been read are evidence about their pool.
void record_query(Model& model, const ObservedCall& seen, const InputHandle& pool);
void read_queries(Model& model, const ObservedCall& seen);
void drop_read_queries(Model& model, const Object& pool, std::vector<PendingUse>& uses);
void reset_queries(Model& model, const ObservedCall& seen);

}  // namespace vkreel::lifetime
