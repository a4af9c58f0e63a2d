// The set-up of the objects of VK_NV_ray_tracing and VK_NV_device_generated_commands.
#pragma once

#include "samples/support/gpu.h"

namespace sample {

// A top-level acceleration structure with nothing in it.
VkAccelerationStructureNV create_empty_scene(const Gpu& gpu,
                                             const VkAllocationCallbacks* allocator = nullptr);
VkDeviceMemory bind_memory(const Gpu& gpu, VkAccelerationStructureNV structure);
void build_empty_scene(const Gpu& gpu, VkCommandBuffer commands, VkAccelerationStructureNV scene,
                       VkBuffer scratch);

// Vulkan 1.2, with both extensions for generated commands, and their features.
Options with_generated_dispatches(bool enables_generated_commands = true);

// Each sequence is one dispatch.
VkIndirectCommandsLayoutNV create_dispatch_layout(const Gpu& gpu,
                                                  const VkAllocationCallbacks* allocator = nullptr);

// Binds the pipeline, and executes the one sequence in `tokens`.
void generate_dispatch(const Gpu& gpu, VkCommandBuffer commands, VkIndirectCommandsLayoutNV layout,
                       VkPipeline pipeline, VkBuffer tokens, VkBuffer scratch,
                       VkDeviceSize scratch_size);

}  // namespace sample
