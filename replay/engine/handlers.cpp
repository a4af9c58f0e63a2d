// What happens to each command. A call has its handles translated (handle_translation.h), and then
// meets its rows here from top to bottom; command_table.h explains the kinds of row. A command with
// no row goes to the driver as it was recorded, and a flat one takes the fast path there.
#include "replay/emulation/other_gpu.h"
#include "replay/emulation/push_descriptors.h"
#include "replay/emulation/spare_pools.h"
#include "replay/engine/argument_fixups.h"
#include "replay/engine/destroys.h"
#include "replay/engine/in_use_resets.h"
#include "replay/engine/queries.h"
#include "replay/engine/recorded_answers.h"
#include "replay/engine/replayer.h"
#include "replay/memory/driver_memory.h"
#include "replay/portability/fields.h"
#include "replay/present/swapchains.h"
#include "replay/sync/events.h"
#include "replay/sync/external_objects.h"
#include "replay/sync/fences.h"
#include "replay/sync/semaphores.h"
#include "replay/sync/submits.h"

namespace vkreel::replay {
namespace {

void skip_call(const ReplayCall& /*call*/) {}

bool is_physical_device_command(api::Command command) {
  return api::describe(command).level == api::Level::PhysicalDevice;
}

void add_relocation_handlers(CommandTable& table, Relocation& relocation) {
  // Addresses and shader binding tables.
  table.instead(addresses::returns_address, method<&Relocation::query_address>(relocation));
  AddressTranslator* translator = relocation.translator();
  if (translator != nullptr) {
    const auto rewrite = method<&AddressTranslator::rewrite>(*translator);
    table.before(std::not_fn(portability::is_flat), rewrite);
    // No other flat command can hold an address, and the fast path looks at each push itself.
    table.before_slow_path({vkCmdPushConstants}, rewrite);
  }
  table.before({vkAllocateMemory, vkCreateBuffer, vkGetDeviceBufferMemoryRequirements},
               method<&Relocation::request_recorded_address>(relocation));
  if (translator != nullptr) {
    table.before({vkCreateBuffer}, allow_copying_tables);
    table.before({vkCmdTraceRaysIndirectKHR, vkCmdTraceRaysKHR, vkCmdTraceRaysNV},
                 method<realign_binding_tables>(*translator));
    table.instead({vkGetRayTracingShaderGroupStackSizeKHR},
                  method<&RayStackGrowth::query_stack_size>(relocation.ray_stacks));
    table.before({vkCmdSetRayTracingPipelineStackSizeKHR},
                 method<&RayStackGrowth::scale_stack_size>(relocation.ray_stacks));
  }

  // Acceleration structures. Their build sizes are queried when the replay needs them.
  using Structures = AccelerationStructures;
  Structures& structures = relocation.structures;
  table.before({vkCreateAccelerationStructure2KHR, vkCreateAccelerationStructureKHR},
               method<&Structures::place>(structures));
  table.before({vkCreateAccelerationStructureNV},
               method<&Structures::resize_compacted_nv>(structures));
  table.before(destroys_one_object, method<&Structures::keep_if_outlived>(structures));
  table.instead({vkGetAccelerationStructureBuildSizesKHR}, skip_call);
  table.maybe_instead({vkGetAccelerationStructureMemoryRequirementsNV},
                      method<&Structures::query_scratch_nv>(structures));
  table.instead({vkGetClusterAccelerationStructureBuildSizesNV, vkGetMicromapBuildSizesEXT,
                 vkGetPartitionedAccelerationStructuresBuildSizesNV},
                require_same_build_sizes);
  table.before({vkCmdBuildAccelerationStructuresIndirectKHR, vkCmdBuildAccelerationStructuresKHR},
               replace_scratch);
  table.before({vkCmdBuildAccelerationStructureNV},
               method<&Structures::replace_scratch_nv>(structures));
  table.before({vkCmdCopyMemoryToAccelerationStructureKHR, vkCmdCopyMemoryToMicromapEXT},
               check_deserialization);

  // Generated commands.
  PreprocessBuffers& preprocess = relocation.preprocess_buffers;
  table.instead(
      {vkGetGeneratedCommandsMemoryRequirementsEXT, vkGetGeneratedCommandsMemoryRequirementsNV,
       vkGetPipelineIndirectMemoryRequirementsNV},
      method<&PreprocessBuffers::query_requirements>(preprocess));
  table.before({vkCmdExecuteGeneratedCommandsEXT, vkCmdExecuteGeneratedCommandsNV,
                vkCmdPreprocessGeneratedCommandsEXT, vkCmdPreprocessGeneratedCommandsNV},
               method<&PreprocessBuffers::resize>(preprocess));
  table.before({vkCreateComputePipelines},
               method<&PreprocessBuffers::resize_pipeline_buffers>(preprocess));

  table.after({vkCmdBuildAccelerationStructuresIndirectKHR, vkCmdBuildAccelerationStructuresKHR,
               vkCmdCopyAccelerationStructureKHR, vkCmdPreprocessGeneratedCommandsEXT,
               vkCmdPreprocessGeneratedCommandsNV, vkCmdUpdatePipelineIndirectBufferNV},
              add_barrier_for_own_buffers);
}

}  // namespace

void Replayer::add_instance_handlers() {
  CommandTable& table = instance_handlers_;
  if (relocation_) {
    table.before({vkCreateDevice}, method<&Relocation::request_recorded_address>(*relocation_));
  }
  table.instead({vkCreateInstance}, method<&Devices::create_instance>(devices_));
  table.instead({vkDestroyInstance}, method<&Devices::destroy_instance>(devices_));
  table.instead({vkEnumeratePhysicalDevices, vkEnumeratePhysicalDeviceGroups},
                method<&Devices::choose_gpus>(devices_));
  table.instead({vkCreateDevice}, [this](const ReplayCall& call) {
    add_device_handlers(devices_.create_device(call));
  });
  table.instead({vkDestroyDevice}, method<&Devices::destroy_device>(devices_));
  table.maybe_instead(may_concern_window_system, skip_window_system_call);

  // Layers and tools.
  table.before({vkCreateDebugUtilsMessengerEXT, vkCreateDebugReportCallbackEXT}, silence_messenger);
  if (state_.options.validate) {
    // The program's own messages would be counted as the validation layer's.
    table.instead({vkSubmitDebugUtilsMessageEXT, vkDebugReportMessageEXT}, skip_call);
  }
  table.maybe_instead({vkEnumerateDeviceExtensionProperties}, asks_about_layer);
  table.maybe_instead({vkGetPhysicalDeviceToolProperties}, skip_absent_debug_call);

  // Queries of a physical device.
  table.maybe_instead(is_physical_device_command, method<&Devices::skip_other_gpu_query>(devices_));
  table.instead(asks_about_host_pointer, skip_call);
  add_answer_comparisons(table);
}

void Replayer::add_device_handlers(Device& device) {
  CommandTable& table = device.handlers;
  const portability::DevicePlan* plan = device.plan;
  const bool faithful = state_.options.faithful;

  table.instead({vkGetDeviceQueue, vkGetDeviceQueue2}, get_queue);

  if (relocation_) {
    add_relocation_handlers(table, *relocation_);
  }

  // Memory that only the driver uses.
  table.before({vkCreateAccelerationStructureNV, vkCreateDataGraphPipelineSessionARM,
                vkCreateVideoSessionKHR},
               add_driver_memory);
  table.maybe_instead(
      {vkGetAccelerationStructureMemoryRequirementsNV,
       vkGetDataGraphPipelineSessionBindPointRequirementsARM,
       vkGetDataGraphPipelineSessionMemoryRequirementsARM, vkGetVideoSessionMemoryRequirementsKHR},
      note_driver_requirements);
  table.maybe_instead({vkBindAccelerationStructureMemoryNV, vkBindDataGraphPipelineSessionMemoryARM,
                       vkBindVideoSessionMemoryKHR},
                      adapt_driver_binds);
  table.before({vkCmdBeginVideoCodingKHR, vkCmdDispatchDataGraphARM}, bind_remaining_slots);

  // Another GPU.
  if (plan != nullptr) {
    table.before({vkCreateCommandPool}, note_pool_family);
    table.after({vkAllocateCommandBuffers}, note_command_buffer_family);
    if (plan->emulates_push_descriptors) {
      table.before({vkCreateDescriptorSetLayout}, emulate_push_set_layout);
      table.before({vkCreatePipelineLayout}, note_push_pipeline_layout);
    }
    table.before([&](api::Command each) { return plan_changes(*plan, each); }, rewrite_for_gpu);
    // The fast path looks out for a padded buffer itself.
    table.before_slow_path([&](api::Command each) { return only_padding_changes(*plan, each); },
                           rewrite_for_gpu);
    if (plan->emulates_push_descriptors) {
      table.maybe_instead({vkCreateDescriptorUpdateTemplate}, emulate_push_template);
      table.instead({vkCmdPushDescriptorSet, vkCmdPushDescriptorSet2,
                     vkCmdPushDescriptorSetWithTemplate, vkCmdPushDescriptorSetWithTemplate2},
                    emulate_push);
    }
    table.maybe_instead(portability::is_getter, skip_getter);
    table.maybe_instead([&](api::Command each) { return may_be_unsupported(*plan, each); },
                        skip_unsupported);
  }

  // Destroys and resets of what pending work uses.
  if (faithful) {
    table.before({vkDestroyFence, vkResetFences}, stop_tracking_pending_fences);
  } else {
    table.maybe_instead(destroys_one_object, postpone_destroy);
    table.after({vkAllocateCommandBuffers}, note_command_buffers);
    table.after({vkCreateDescriptorPool}, note_descriptor_pool);
    table.after({vkAllocateDescriptorSets}, note_descriptor_sets);
    table.before({vkFreeDescriptorSets}, skip_sets_of_replaced_pool);
    table.maybe_instead(
        {vkBeginCommandBuffer, vkResetCommandBuffer, vkResetCommandPool, vkFreeCommandBuffers,
         vkResetDescriptorPool, vkFreeDescriptorSets, vkResetFences, vkResetQueryPool},
        wait_or_replace);
  }

  // Submits.
  table.maybe_instead({vkQueueSubmit, vkQueueSubmit2, vkQueueBindSparse}, prepare_submit);
  table.before({vkQueuePresentKHR}, prepare_present);

  // The window system.
  table.instead({vkCreateSwapchainKHR, vkCreateSharedSwapchainsKHR}, create_swapchains);
  table.instead({vkGetSwapchainImagesKHR}, get_swapchain_images);
  table.instead({vkAcquireNextImageKHR, vkAcquireNextImage2KHR}, acquire_image);
  table.instead({vkQueuePresentKHR}, method<present_images>(frames_));
  table.before({vkCreateImage}, create_swapchain_alias);
  table.before({vkBindImageMemory2}, bind_swapchain_aliases);
  table.before({vkCreateImageView}, restrict_swapchain_view_usage);
  table.instead({vkRegisterDisplayEventEXT}, create_display_event_fence);
  table.instead({vkLatencySleepNV}, end_latency_sleep);
  table.maybe_instead(may_concern_window_system, skip_window_system_call);

  // Fences.
  table.after({vkCreateFence}, note_fence);
  table.before({vkResetFences}, prepare_fence_reset);
  table.instead({vkWaitForFences}, wait_for_fences);
  table.instead({vkGetFenceStatus}, get_fence_status);
  table.instead({vkGetFenceFdKHR}, export_fence);
  table.instead({vkImportFenceFdKHR}, import_fence);

  // Semaphores.
  table.after({vkCreateSemaphore}, track_semaphore);
  table.maybe_instead({vkSignalSemaphore}, was_signal_forced);
  table.after({vkCreateSemaphore, vkSignalSemaphore}, schedule_by_semaphores);
  table.instead({vkWaitSemaphores}, wait_for_semaphores);
  table.instead({vkGetSemaphoreCounterValue}, get_semaphore_value);
  table.instead({vkGetSemaphoreFdKHR}, export_semaphore);
  table.instead({vkImportSemaphoreFdKHR}, import_semaphore);

  // Events.
  if (!faithful) {
    table.before({vkCreateEvent}, allow_host_set);
  }
  table.after({vkCreateEvent}, track_event);
  table.before({vkSetEvent, vkResetEvent}, note_event_status);
  table.instead({vkGetEventStatus}, get_event_status);
  table.after({vkSetEvent, vkCmdSetEvent, vkCmdSetEvent2}, note_event_setter);
  table.after({vkCmdWaitEvents, vkCmdWaitEvents2}, note_event_waits);
  if (device.shares_queues()) {
    table.after({vkCreateEvent, vkSetEvent, vkResetEvent, vkCmdSetEvent, vkCmdSetEvent2,
                 vkCmdResetEvent, vkCmdResetEvent2, vkCmdWaitEvents, vkCmdWaitEvents2,
                 vkBeginCommandBuffer, vkCmdExecuteCommands},
                schedule_by_events);
  }

  // Memory.
  table.before({vkAllocateMemory}, check_imported_memory);
  table.instead({vkGetMemoryFdKHR}, export_memory);
  if (state_.survey != nullptr) {
    table.instead({vkAllocateMemory}, allocate_rebound);
    table.instead({vkCreateBuffer}, create_padded_buffer);
    table.before({vkBindBufferMemory, vkBindBufferMemory2, vkBindImageMemory, vkBindImageMemory2,
                  vkBindTensorMemoryARM},
                 rebind_resources);
    table.instead({vkFlushMappedMemoryRanges, vkInvalidateMappedMemoryRanges, vkMapMemory,
                   vkMapMemory2, vkUnmapMemory, vkUnmapMemory2},
                  skip_call);
  } else {
    table.instead({vkAllocateMemory}, allocate_direct);
    table.instead({vkMapMemory, vkMapMemory2}, method<&MemoryReplayer::map>(memory_));
    table.instead({vkUnmapMemory, vkUnmapMemory2}, unmap_direct);
  }
  table.instead({vkCopyImageToMemory}, compare_host_image_copy);

  // Queries.
  table.before({vkCreateQueryPool}, note_query_pool);
  table.after({vkCmdBeginQuery, vkCmdBeginQueryIndexedEXT}, note_query_precision);
  table.instead({vkGetQueryPoolResults}, compare_query_results);

  // Descriptors.
  if (plan != nullptr) {
    table.before({vkCreateDescriptorPool}, add_spare_pools);
    table.instead({vkAllocateDescriptorSets}, allocate_with_spare_pools);
    table.before({vkFreeDescriptorSets}, free_spare_sets);
    table.before({vkResetDescriptorPool}, reset_spare_pools);
  }
  table.before({vkCreateDescriptorUpdateTemplate}, lay_out_template);
  table.before({vkUpdateDescriptorSetWithTemplate, vkCmdPushDescriptorSetWithTemplate,
                vkCmdPushDescriptorSetWithTemplate2},
               pack_template_data);

  // Pipelines, shaders and draws.
  table.before({vkCreatePipelineCache}, ignore_foreign_cache);
  table.before({vkCreateGraphicsPipelines}, drop_ignored_formats);
  table.before({vkCreateRayTracingPipelinesKHR}, drop_deferred_operation);
  table.before({vkCreateGraphicsPipelines, vkCreateComputePipelines, vkCreateDataGraphPipelinesARM,
                vkCreateRayTracingPipelinesKHR, vkCreateRayTracingPipelinesNV},
               allow_compiling);
  table.instead({vkCreateShadersEXT}, create_shader_objects);
  table.before({vkGetShaderBinaryDataEXT}, align_binary_output);
  table.before({vkCmdDrawMultiEXT, vkCmdDrawMultiIndexedEXT}, pack_multi_draw);

  // These concern the recorded process alone. What they gave it reaches the device by other calls.
  table.instead({vkConvertCooperativeVectorMatrixNV, vkGetMemoryFdPropertiesKHR}, skip_call);
  table.instead(asks_about_host_pointer, skip_call);

  table.maybe_instead(is_debug_annotation, skip_absent_debug_call);
  add_answer_comparisons(table);

  device.fast_functions.fill([&](const api::CommandInfo& info) {
    const auto command = static_cast<api::Command>(&info - api::commands.data());
    return table.allows_fast_path(command) ? device.functions[command] : nullptr;
  });
}

}  // namespace vkreel::replay
