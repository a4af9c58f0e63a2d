#include "samples/support/nv.h"

namespace sample {
namespace {

constexpr VkAccelerationStructureInfoNV kEmptyScene{
    .sType = VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_INFO_NV,
    .type = VK_ACCELERATION_STRUCTURE_TYPE_TOP_LEVEL_NV};

}  // namespace

VkAccelerationStructureNV create_empty_scene(const Gpu& gpu,
                                             const VkAllocationCallbacks* allocator) {
  const VkAccelerationStructureCreateInfoNV info{
      .sType = VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_CREATE_INFO_NV, .info = kEmptyScene};
  VkAccelerationStructureNV scene = VK_NULL_HANDLE;
  check(DEVICE_FUNCTION(gpu, vkCreateAccelerationStructureNV)(gpu.device, &info, allocator, &scene),
        "vkCreateAccelerationStructureNV");
  return scene;
}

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

void build_empty_scene(const Gpu& gpu, VkCommandBuffer commands, VkAccelerationStructureNV scene,
                       VkBuffer scratch) {
  DEVICE_FUNCTION(gpu, vkCmdBuildAccelerationStructureNV)(
      commands, &kEmptyScene, VK_NULL_HANDLE, 0, VK_FALSE, scene, VK_NULL_HANDLE, scratch, 0);
}

Options with_generated_dispatches(bool enables_generated_commands) {
  static VkPhysicalDeviceDeviceGeneratedCommandsComputeFeaturesNV compute{
      .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DEVICE_GENERATED_COMMANDS_COMPUTE_FEATURES_NV,
      .deviceGeneratedCompute = VK_TRUE};
  static VkPhysicalDeviceDeviceGeneratedCommandsFeaturesNV features{
      .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DEVICE_GENERATED_COMMANDS_FEATURES_NV,
      .pNext = &compute};
  features.deviceGeneratedCommands = enables_generated_commands ? VK_TRUE : VK_FALSE;
  return {.api_version = VK_API_VERSION_1_2,
          .device_extensions = {VK_NV_DEVICE_GENERATED_COMMANDS_EXTENSION_NAME,
                                VK_NV_DEVICE_GENERATED_COMMANDS_COMPUTE_EXTENSION_NAME},
          .features = &features};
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

void generate_dispatch(const Gpu& gpu, VkCommandBuffer commands, VkIndirectCommandsLayoutNV layout,
                       VkPipeline pipeline, VkBuffer tokens, VkBuffer scratch,
                       VkDeviceSize scratch_size) {
  const VkIndirectCommandsStreamNV stream{tokens, 0};
  const VkGeneratedCommandsInfoNV info{.sType = VK_STRUCTURE_TYPE_GENERATED_COMMANDS_INFO_NV,
                                       .pipelineBindPoint = VK_PIPELINE_BIND_POINT_COMPUTE,
                                       .pipeline = pipeline,
                                       .indirectCommandsLayout = layout,
                                       .streamCount = 1,
                                       .pStreams = &stream,
                                       .sequencesCount = 1,
                                       .preprocessBuffer = scratch,
                                       .preprocessSize = scratch_size};
  vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, pipeline);
  DEVICE_FUNCTION(gpu, vkCmdExecuteGeneratedCommandsNV)(commands, VK_FALSE, &info);
}

}  // namespace sample
