// The set-up of the objects of VK_NV_ray_tracing and VK_NV_device_generated_commands.
#pragma once

#include "samples/support/gpu.h"

namespace sample {

VkDeviceMemory bind_memory(const Gpu& gpu, VkAccelerationStructureNV structure);

// Each sequence is one dispatch.
VkIndirectCommandsLayoutNV create_dispatch_layout(const Gpu& gpu,
                                                  const VkAllocationCallbacks* allocator = nullptr);

}  // namespace sample
