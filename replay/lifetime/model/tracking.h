// The functions that update the model for one call. They report nothing. rules/table.inc says which
// calls each of them sees, and when; each relies on the conditions of its row.
#pragma once

#include "replay/lifetime/model/model.h"

namespace vkreel::lifetime {

using Track = void(Model& model, const ObservedCall& seen);

// objects.cpp
Track note_missing_dispatcher, add_objects, note_create_flags, note_disabled_features,
    rename_object, reset_descriptor_pool, destroy_objects;

// dependencies.cpp
Track add_creation_dependencies, bind_memory, bind_optical_flow_image, update_execution_set;

// descriptors.cpp
Track add_set_layout, add_pipeline_layout, add_descriptor_sets, update_descriptor_sets;

// shaders.cpp
Track add_shader_module, add_pipelines;

// commands.cpp
Track reset_command_buffer, reset_command_pool, begin_recording, add_references, add_secondaries,
    end_recording;

// bindings.cpp
Track track_binds;

// The parts of track_binds, which the fast path calls directly.
void apply_bind(Model& model, Recording& recording, const common::SetPush& push);
void apply_bind(Model& model, Recording& recording, const common::ShaderBind& bind);
void apply_bind(Model& model, Recording& recording, const common::SetsBind& bind);

// queries.cpp
Track record_queries, read_queries;

// addresses.cpp
Track note_address_query, add_address_references;

// sync.cpp
Track track_progress, forget_sync_objects;

// The rest are called for each batch of a submit.

// Notes what the batch signals, and that it uses its semaphores.
std::shared_ptr<const Submit> add_batch(Model& model, const ObservedCall& seen,
                                        const common::Batch& batch, BatchId id, ObjectId fence);

// Notes what the batch may reach by address. Returns the destroyed acceleration structures of that.
std::vector<Invalidation> follow_addresses(Model& model, const ObservedCall& seen,
                                           const common::Batch& batch,
                                           const std::shared_ptr<const Submit>& submit);

// Applies all the binds of a vkQueueBindSparse, as if they belonged to its first batch.
void bind_sparse_memory(Model& model, const ObservedCall& seen,
                        const std::shared_ptr<const Submit>& first);

}  // namespace vkreel::lifetime
