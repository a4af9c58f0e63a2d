// vkDestroyAccelerationStructureNV, done right and wrong. Run it with no argument for the variants.
#include "samples/support/destroy_sample.h"
#include "samples/support/nv.h"

int main(int argc, char** argv) {
  const sample::DestroySample variant(argc, argv);
  const sample::Gpu gpu({.device_extensions = {VK_NV_RAY_TRACING_EXTENSION_NAME}});
  VkAccelerationStructureNV structure = create_empty_scene(gpu, variant.allocator());
  gpu.name(VK_OBJECT_TYPE_ACCELERATION_STRUCTURE_NV, structure, "scene");
  VkDeviceMemory memory = bind_memory(gpu, structure);
  const sample::Buffer scratch = gpu.create_buffer(1 << 16, VK_BUFFER_USAGE_RAY_TRACING_BIT_NV);

  VkCommandBuffer commands = gpu.record(
      [&](VkCommandBuffer each) { build_empty_scene(gpu, each, structure, scratch.handle); });
  variant.submit_and_destroy(gpu, commands, structure,
                             DEVICE_FUNCTION(gpu, vkDestroyAccelerationStructureNV));

  gpu.destroy(scratch);
  vkFreeMemory(gpu.device, memory, nullptr);
}
