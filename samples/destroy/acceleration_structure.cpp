// vkDestroyAccelerationStructureNV, done right and wrong. Run it with no argument for the variants.
#include "samples/support/destroy_sample.h"
#include "samples/support/nv.h"

using sample::check;

int main(int argc, char** argv) {
  const sample::DestroySample variant(argc, argv);
  const sample::Gpu gpu({.device_extensions = {VK_NV_RAY_TRACING_EXTENSION_NAME}});

  // A scene with nothing in it yet.
  const VkAccelerationStructureCreateInfoNV info{
      .sType = VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_CREATE_INFO_NV,
      .info = {.sType = VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_INFO_NV,
               .type = VK_ACCELERATION_STRUCTURE_TYPE_TOP_LEVEL_NV}};
  VkAccelerationStructureNV structure = VK_NULL_HANDLE;
  check(DEVICE_FUNCTION(gpu, vkCreateAccelerationStructureNV)(gpu.device, &info,
                                                              variant.allocator(), &structure),
        "vkCreateAccelerationStructureNV");
  gpu.name(VK_OBJECT_TYPE_ACCELERATION_STRUCTURE_NV, structure, "scene");
  VkDeviceMemory memory = bind_memory(gpu, structure);
  const sample::Buffer scratch = gpu.create_buffer(1 << 16, VK_BUFFER_USAGE_RAY_TRACING_BIT_NV);

  VkCommandBuffer commands = gpu.record([&](VkCommandBuffer each) {
    DEVICE_FUNCTION(gpu, vkCmdBuildAccelerationStructureNV)(each, &info.info, VK_NULL_HANDLE, 0,
                                                            VK_FALSE, structure, VK_NULL_HANDLE,
                                                            scratch.handle, 0);
  });
  variant.submit_and_destroy(gpu, commands, structure,
                             DEVICE_FUNCTION(gpu, vkDestroyAccelerationStructureNV));

  gpu.destroy(scratch);
  vkFreeMemory(gpu.device, memory, nullptr);
}
