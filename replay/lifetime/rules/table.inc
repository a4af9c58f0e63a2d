// What the checker does with a call, in order. Each row names a function, a test for the commands
// that it must see, and optionally the conditions that must all hold (rule_table.h has both).
//
// A RULE reports findings, and its row also declares it. A TRACK row only updates the model, and is
// declared in model/tracking.h. The fast path reads this table, and takes no call that a row which
// it does not implement would see.

// The handles and the allocator of any call.
RULE(check_handles, is_any, kUnusualHandle)
RULE(check_pool_of_freed, one_of<vkFreeCommandBuffers, vkFreeDescriptorSets>, kLiveDispatcher)
RULE(check_threads, is_any, kTimed | kLiveDispatcher)
RULE(check_callbacks, is_any, kHasAllocator)
TRACK(note_missing_dispatcher, is_not<is_destroy>, kMissingDispatcher)

// Creating.
TRACK(add_objects, has_outputs)
TRACK(add_creation_dependencies, is_create)
TRACK(note_create_flags, one_of<vkCreateBuffer, vkCreateDescriptorPool, vkCreateImage>)
TRACK(note_disabled_features, one_of<vkCreateDevice>)
TRACK(add_set_layout, one_of<vkCreateDescriptorSetLayout>, kSucceeded)
TRACK(add_pipeline_layout, one_of<vkCreatePipelineLayout>, kSucceeded)
TRACK(add_descriptor_sets, one_of<vkAllocateDescriptorSets>, kSucceeded)
TRACK(add_shader_module, one_of<vkCreateShaderModule>, kLiveDispatcher)
TRACK(add_pipelines, creates_pipelines, kLiveDispatcher)

// Resetting.
RULE(check_reset_while_pending, one_of<vkBeginCommandBuffer, vkResetCommandBuffer,
                                       vkResetCommandPool, vkResetDescriptorPool, vkResetFences>,
     kSucceeded)
RULE(check_query_reset_while_pending, one_of<vkResetQueryPool>, kSucceeded)
RULE(check_release_allocator, one_of<vkReleaseCapturedPipelineDataKHR>, kSucceeded)
TRACK(reset_command_buffer, one_of<vkBeginCommandBuffer, vkResetCommandBuffer>, kSucceeded)
TRACK(reset_command_pool, one_of<vkResetCommandPool>, kSucceeded)
TRACK(reset_descriptor_pool, one_of<vkResetDescriptorPool>, kSucceeded)

// Changing what an object depends on, or its name.
TRACK(bind_memory, is_class<CommandClass::Bind>, kSucceeded)
TRACK(bind_optical_flow_image, one_of<vkBindOpticalFlowSessionImageNV>, kSucceeded)
TRACK(update_execution_set, fills_execution_set, kSucceeded)
TRACK(note_address_query, returns_address, kSucceeded)
RULE(check_updated_set_layouts, is_class<CommandClass::UpdateDescriptors>, kSucceeded)
TRACK(update_descriptor_sets, is_class<CommandClass::UpdateDescriptors>, kSucceeded)
TRACK(rename_object, one_of<vkSetDebugUtilsObjectNameEXT, vkDebugMarkerSetObjectNameEXT>,
      kLiveDispatcher)

// Recording.
TRACK(begin_recording, one_of<vkBeginCommandBuffer>, kSucceeded)
TRACK(add_references, is_recorded, kOpenRecording)
RULE(check_secondaries, records<HandleType::VkCommandBuffer>, kOpenRecording)
TRACK(add_secondaries, records<HandleType::VkCommandBuffer>, kOpenRecording)
TRACK(record_queries, records<HandleType::VkQueryPool>, kOpenRecording)
TRACK(add_address_references, records_address, kOpenRecording)
TRACK(track_binds, common::is_bind, kOpenRecording)
RULE(check_pushed_samplers, common::is_push, kOpenRecording)
RULE(check_draw, runs_shaders, kOpenRecording)
RULE(check_ended_recording, one_of<vkEndCommandBuffer>, kOpenRecording)
TRACK(end_recording, one_of<vkEndCommandBuffer>, kOpenRecording)

// Submitting, and learning that work has finished.
RULE(check_submit, is_class<CommandClass::Submit>, kSucceeded)
TRACK(track_progress, synchronises, kLiveDispatcher)
TRACK(track_progress, is_not<synchronises>, kLiveDispatcher | kDeviceLost)
TRACK(read_queries, one_of<vkGetQueryPoolResults>, kSucceeded)

// Destroying and freeing. This comes last, since it leaves the call's Object pointers dangling.
RULE(check_destroy_feature, is_destroy, kLiveDispatcher)
RULE(select_objects_to_destroy, is_destroy)
RULE(check_leaks, one_of<vkDestroyDevice, vkDestroyInstance, vkDestroySurfaceKHR>)
RULE(check_layout_being_recorded, one_of<vkDestroyPipelineLayout>)
RULE(check_destroy_while_pending, is_destroy)
RULE(check_destroy_allocator, is_destroy)
TRACK(destroy_objects, is_destroy)
TRACK(forget_sync_objects, one_of<vkDestroyDevice, vkDestroyFence, vkDestroyInstance,
                                  vkDestroySemaphore, vkDestroySwapchainKHR>)
