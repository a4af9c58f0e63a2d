// vkDestroyIndirectCommandsLayoutNV, done right and wrong. Run it with no argument for the
// variants.
#include "samples/support/destroy_sample.h"
#include "samples/support/nv.h"

namespace {

constexpr uint32_t kShader[] = {
#include "shaders/empty.comp.inc"
};

}  // namespace

int main(int argc, char** argv) {
  const sample::DestroySample variant(
      argc, argv, {{"no-feature", "enables the extension, but not deviceGeneratedCommands"}});
  VkPhysicalDeviceDeviceGeneratedCommandsComputeFeaturesNV compute{
      .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DEVICE_GENERATED_COMMANDS_COMPUTE_FEATURES_NV,
      .deviceGeneratedCompute = VK_TRUE};
  const VkPhysicalDeviceDeviceGeneratedCommandsFeaturesNV features{
      .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DEVICE_GENERATED_COMMANDS_FEATURES_NV,
      .pNext = &compute,
      .deviceGeneratedCommands = variant.is("no-feature") ? VK_FALSE : VK_TRUE};
  const sample::Gpu gpu(
      {.api_version = VK_API_VERSION_1_2,
       .device_extensions = {VK_NV_DEVICE_GENERATED_COMMANDS_EXTENSION_NAME,
                             VK_NV_DEVICE_GENERATED_COMMANDS_COMPUTE_EXTENSION_NAME},
       .features = &features});
  VkIndirectCommandsLayoutNV layout = create_dispatch_layout(gpu, variant.allocator());
  gpu.name(VK_OBJECT_TYPE_INDIRECT_COMMANDS_LAYOUT_NV, layout, "particles");
  const sample::Kernel kernel = gpu.create_kernel(kShader, {sample::storage_binding(0)});
  const sample::Buffer tokens = gpu.create_buffer(256, VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT);
  const sample::Buffer scratch = gpu.create_buffer(1 << 16, VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT);
  tokens.as<VkDispatchIndirectCommand>()[0] = {1, 1, 1};

  VkCommandBuffer commands = gpu.record([&](VkCommandBuffer each) {
    const VkIndirectCommandsStreamNV stream{tokens.handle, 0};
    const VkGeneratedCommandsInfoNV info{.sType = VK_STRUCTURE_TYPE_GENERATED_COMMANDS_INFO_NV,
                                         .pipelineBindPoint = VK_PIPELINE_BIND_POINT_COMPUTE,
                                         .pipeline = kernel.pipeline,
                                         .indirectCommandsLayout = layout,
                                         .streamCount = 1,
                                         .pStreams = &stream,
                                         .sequencesCount = 1,
                                         .preprocessBuffer = scratch.handle,
                                         .preprocessSize = scratch.bytes.size()};
    vkCmdBindPipeline(each, VK_PIPELINE_BIND_POINT_COMPUTE, kernel.pipeline);
    DEVICE_FUNCTION(gpu, vkCmdExecuteGeneratedCommandsNV)(each, VK_FALSE, &info);
  });
  variant.submit_and_destroy(gpu, commands, layout,
                             DEVICE_FUNCTION(gpu, vkDestroyIndirectCommandsLayoutNV));

  gpu.destroy(kernel);
  gpu.destroy(tokens);
  gpu.destroy(scratch);
}
