#include "samples/support/nv.h"
#include "self_test/workload/bugs.h"

namespace workload {
namespace {

constexpr uint32_t kEmptyShader[] = {
#include "shaders/empty.comp.inc"
};

// A driver may ask for no scratch memory at all, but a buffer cannot be empty.
constexpr VkDeviceSize kLeastScratch = 256;

sample::Options require_generated_dispatches(const GpuProbe& probe) {
  sample::Options options = probe.choose(sample::with_generated_dispatches());
  const auto commands = probe.features<VkPhysicalDeviceDeviceGeneratedCommandsFeaturesNV>(
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DEVICE_GENERATED_COMMANDS_FEATURES_NV);
  const auto compute = probe.features<VkPhysicalDeviceDeviceGeneratedCommandsComputeFeaturesNV>(
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DEVICE_GENERATED_COMMANDS_COMPUTE_FEATURES_NV);
  require(commands.deviceGeneratedCommands, "the feature deviceGeneratedCommands");
  require(compute.deviceGeneratedCompute, "the feature deviceGeneratedCompute");
  return options;
}

}  // namespace

void test_acceleration_structure(const DestroyTest& test) {
  sample::Options options =
      GpuProbe(test.gpu_index).choose({.device_extensions = {VK_NV_RAY_TRACING_EXTENSION_NAME}});
  const sample::Gpu gpu(std::move(options));
  VkAccelerationStructureNV structure = create_empty_scene(gpu);
  VkDeviceMemory memory = bind_memory(gpu, structure);

  const VkAccelerationStructureMemoryRequirementsInfoNV question{
      VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_MEMORY_REQUIREMENTS_INFO_NV, nullptr,
      VK_ACCELERATION_STRUCTURE_MEMORY_REQUIREMENTS_TYPE_BUILD_SCRATCH_NV, structure};
  VkMemoryRequirements2 needs{VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2};
  DEVICE_FUNCTION(gpu, vkGetAccelerationStructureMemoryRequirementsNV)(gpu.device, &question,
                                                                       &needs);
  const DeviceBuffer scratch(gpu, std::max(needs.memoryRequirements.size, kLeastScratch),
                             VK_BUFFER_USAGE_RAY_TRACING_BIT_NV);
  test.run(
      gpu,
      [&](VkCommandBuffer commands) {
        build_empty_scene(gpu, commands, structure, scratch.handle());
      },
      [&] {
        DEVICE_FUNCTION(gpu, vkDestroyAccelerationStructureNV)(gpu.device, structure, nullptr);
      });
  vkFreeMemory(gpu.device, memory, nullptr);
}

void test_commands_layout(const DestroyTest& test) {
  sample::Options options = require_generated_dispatches(GpuProbe(test.gpu_index));
  const sample::Gpu gpu(std::move(options));
  VkIndirectCommandsLayoutNV layout = create_dispatch_layout(gpu);
  const sample::Kernel kernel = gpu.create_kernel(kEmptyShader, {sample::storage_binding(0)});
  const sample::Buffer tokens =
      gpu.create_buffer(sizeof(VkDispatchIndirectCommand), VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT);
  tokens.as<VkDispatchIndirectCommand>()[0] = {1, 1, 1};

  const VkGeneratedCommandsMemoryRequirementsInfoNV question{
      .sType = VK_STRUCTURE_TYPE_GENERATED_COMMANDS_MEMORY_REQUIREMENTS_INFO_NV,
      .pipelineBindPoint = VK_PIPELINE_BIND_POINT_COMPUTE,
      .pipeline = kernel.pipeline,
      .indirectCommandsLayout = layout,
      .maxSequencesCount = 1};
  VkMemoryRequirements2 answer{VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2};
  DEVICE_FUNCTION(gpu, vkGetGeneratedCommandsMemoryRequirementsNV)(gpu.device, &question, &answer);
  const VkMemoryRequirements& needs = answer.memoryRequirements;
  const VkDeviceSize size = std::max(needs.size, kLeastScratch);
  const DeviceBuffer scratch(gpu, size, VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT,
                             needs.size > 0 ? needs.memoryTypeBits : UINT32_MAX);
  test.run(
      gpu,
      [&](VkCommandBuffer commands) {
        generate_dispatch(gpu, commands, layout, kernel.pipeline, tokens.handle, scratch.handle(),
                          size);
      },
      [&] {
        DEVICE_FUNCTION(gpu, vkDestroyIndirectCommandsLayoutNV)(gpu.device, layout, nullptr);
      });
  gpu.destroy(kernel);
  gpu.destroy(tokens);
}

}  // namespace workload
