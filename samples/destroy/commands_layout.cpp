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
  const sample::Gpu gpu(sample::with_generated_dispatches(!variant.is("no-feature")));
  VkIndirectCommandsLayoutNV layout = create_dispatch_layout(gpu, variant.allocator());
  gpu.name(VK_OBJECT_TYPE_INDIRECT_COMMANDS_LAYOUT_NV, layout, "particles");
  const sample::Kernel kernel = gpu.create_kernel(kShader, {sample::storage_binding(0)});
  const sample::Buffer tokens = gpu.create_buffer(256, VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT);
  const sample::Buffer scratch = gpu.create_buffer(1 << 16, VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT);
  tokens.as<VkDispatchIndirectCommand>()[0] = {1, 1, 1};

  VkCommandBuffer commands = gpu.record([&](VkCommandBuffer each) {
    generate_dispatch(gpu, each, layout, kernel.pipeline, tokens.handle, scratch.handle,
                      scratch.bytes.size());
  });
  variant.submit_and_destroy(gpu, commands, layout,
                             DEVICE_FUNCTION(gpu, vkDestroyIndirectCommandsLayoutNV));

  gpu.destroy(kernel);
  gpu.destroy(tokens);
  gpu.destroy(scratch);
}
