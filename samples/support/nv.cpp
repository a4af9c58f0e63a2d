#include "samples/support/nv.h"

namespace sample {

VkDeviceMemory bind_memory(const Gpu& gpu, VkAccelerationStructureNV structure) {
  const VkAccelerationStructureMemoryRequirementsInfoNV question{
      .sType = VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_MEMORY_REQUIREMENTS_INFO_NV,
      .accelerationStructure = structure};
  VkMemoryRequirements2 needs{VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2};
  DEVICE_FUNCTION(gpu, vkGetAccelerationStructureMemoryRequirementsNV)(gpu.device, &question,
                                                                       &needs);
  const VkBindAccelerationStructureMemoryInfoNV bind{
      VK_STRUCTURE_TYPE_BIND_ACCELERATION_STRUCTURE_MEMORY_INFO_NV, nullptr, structure,
      gpu.allocate(needs.memoryRequirements, 0)};
  check(DEVICE_FUNCTION(gpu, vkBindAccelerationStructureMemoryNV)(gpu.device, 1, &bind),
        "binding the structure");
  return bind.memory;
}

VkIndirectCommandsLayoutNV create_dispatch_layout(const Gpu& gpu,
                                                  const VkAllocationCallbacks* allocator) {
  const VkIndirectCommandsLayoutTokenNV token{
      .sType = VK_STRUCTURE_TYPE_INDIRECT_COMMANDS_LAYOUT_TOKEN_NV,
      .tokenType = VK_INDIRECT_COMMANDS_TOKEN_TYPE_DISPATCH_NV};
  const uint32_t stride = sizeof(VkDispatchIndirectCommand);
  const VkIndirectCommandsLayoutCreateInfoNV info{
      .sType = VK_STRUCTURE_TYPE_INDIRECT_COMMANDS_LAYOUT_CREATE_INFO_NV,
      .pipelineBindPoint = VK_PIPELINE_BIND_POINT_COMPUTE,
      .tokenCount = 1,
      .pTokens = &token,
      .streamCount = 1,
      .pStreamStrides = &stride};
  VkIndirectCommandsLayoutNV layout = VK_NULL_HANDLE;
  check(
      DEVICE_FUNCTION(gpu, vkCreateIndirectCommandsLayoutNV)(gpu.device, &info, allocator, &layout),
      "vkCreateIndirectCommandsLayoutNV");
  return layout;
}

}  // namespace sample
