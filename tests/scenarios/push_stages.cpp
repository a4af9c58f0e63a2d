// Pushes descriptors by shader stage, as vkCmdPushDescriptorSet2 does.
#include "samples/support/addresses.h"
#include "tests/scenarios/scenario.h"

namespace {

void push_for_stages(const sample::Gpu& gpu, VkCommandBuffer commands, VkShaderStageFlags stages,
                     const VkWriteDescriptorSet& write) {
  const VkDescriptorSetLayoutBinding binding{0, write.descriptorType, 1, stages};
  VkDescriptorSetLayout set =
      scenario::make(gpu, vkCreateDescriptorSetLayout,
                     {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO, nullptr,
                      VK_DESCRIPTOR_SET_LAYOUT_CREATE_PUSH_DESCRIPTOR_BIT, 1, &binding});
  VkPipelineLayout layout =
      scenario::make(gpu, vkCreatePipelineLayout,
                     {VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO, nullptr, 0, 1, &set});
  const VkPushDescriptorSetInfo info{
      VK_STRUCTURE_TYPE_PUSH_DESCRIPTOR_SET_INFO, nullptr, stages, layout, 0, 1, &write};
  sample::begin(commands);
  DEVICE_FUNCTION(gpu, vkCmdPushDescriptorSet2KHR)(commands, &info);
  sample::check(vkEndCommandBuffer(commands), "vkEndCommandBuffer");
  vkDestroyPipelineLayout(gpu.device, layout, nullptr);
  vkDestroyDescriptorSetLayout(gpu.device, set, nullptr);
}

void push_buffer(const sample::Gpu& gpu, std::initializer_list<VkShaderStageFlags> each_stages) {
  const sample::Buffer buffer = gpu.create_buffer(256, VK_BUFFER_USAGE_STORAGE_BUFFER_BIT);
  const VkDescriptorBufferInfo range{buffer.handle, 0, VK_WHOLE_SIZE};
  for (const VkShaderStageFlags stages : each_stages) {
    push_for_stages(gpu, gpu.allocate_commands(), stages,
                    {.sType = VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
                     .descriptorCount = 1,
                     .descriptorType = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER,
                     .pBufferInfo = &range});
  }
  gpu.destroy(buffer);
}

void push_structure(const sample::Gpu& gpu) {
  const sample::Buffer storage = sample::create_addressed_buffer(
      gpu, 4096, VK_BUFFER_USAGE_ACCELERATION_STRUCTURE_STORAGE_BIT_KHR);
  VkAccelerationStructureKHR structure =
      scenario::make(gpu, DEVICE_FUNCTION(gpu, vkCreateAccelerationStructureKHR),
                     {.sType = VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_CREATE_INFO_KHR,
                      .buffer = storage.handle,
                      .size = 4096,
                      .type = VK_ACCELERATION_STRUCTURE_TYPE_TOP_LEVEL_KHR});
  const VkWriteDescriptorSetAccelerationStructureKHR link{
      VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET_ACCELERATION_STRUCTURE_KHR, nullptr, 1, &structure};
  push_for_stages(gpu, gpu.allocate_commands(), VK_SHADER_STAGE_RAYGEN_BIT_KHR,
                  {.sType = VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
                   .pNext = &link,
                   .descriptorCount = 1,
                   .descriptorType = VK_DESCRIPTOR_TYPE_ACCELERATION_STRUCTURE_KHR});
  DEVICE_FUNCTION(gpu, vkDestroyAccelerationStructureKHR)(gpu.device, structure, nullptr);
  gpu.destroy(storage);
}

}  // namespace

// With the argument "all", one push for VK_SHADER_STAGE_ALL, on a device without ray tracing.
// Otherwise one each for the mesh, task and miss stages, and an acceleration structure for the
// ray generation stage.
SCENARIO(pushes_by_stage, .examples = {{}, {"all"}}, .driver = scenario::Driver::Mock) {
  std::vector extensions{VK_KHR_PUSH_DESCRIPTOR_EXTENSION_NAME,
                         VK_KHR_MAINTENANCE_6_EXTENSION_NAME};
  VkPhysicalDeviceMaintenance6Features maintenance{
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MAINTENANCE_6_FEATURES, nullptr, VK_TRUE};
  if (!arguments.empty()) {
    push_buffer(sample::Gpu(sample::with_addresses(extensions, &maintenance)),
                {VK_SHADER_STAGE_ALL});
    return;
  }
  VkPhysicalDeviceMeshShaderFeaturesEXT meshes{
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MESH_SHADER_FEATURES_EXT, &maintenance, VK_TRUE, VK_TRUE};
  VkPhysicalDeviceAccelerationStructureFeaturesKHR structures{
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_ACCELERATION_STRUCTURE_FEATURES_KHR, &meshes, VK_TRUE};
  VkPhysicalDeviceRayTracingPipelineFeaturesKHR rays{
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_RAY_TRACING_PIPELINE_FEATURES_KHR, &structures, VK_TRUE};
  extensions.insert(
      extensions.end(),
      {VK_EXT_MESH_SHADER_EXTENSION_NAME, VK_KHR_ACCELERATION_STRUCTURE_EXTENSION_NAME,
       VK_KHR_DEFERRED_HOST_OPERATIONS_EXTENSION_NAME, VK_KHR_RAY_TRACING_PIPELINE_EXTENSION_NAME});
  const sample::Gpu gpu(sample::with_addresses(extensions, &rays));
  push_buffer(gpu, {VK_SHADER_STAGE_MESH_BIT_EXT, VK_SHADER_STAGE_TASK_BIT_EXT,
                    VK_SHADER_STAGE_MISS_BIT_KHR});
  push_structure(gpu);
}
