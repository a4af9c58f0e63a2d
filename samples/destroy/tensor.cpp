// vkDestroyTensorARM, done right and wrong. Run it with no argument for the variants.
#include <array>

#include "samples/support/destroy_sample.h"
#include "samples/support/tensors.h"

namespace {

constexpr uint32_t kShader[] = {
#include "shaders/empty.comp.inc"
};
constexpr VkFormat kFormat = VK_FORMAT_R8_SINT;

VkTensorARM create_tensor(const sample::Gpu& gpu, const VkAllocationCallbacks* allocator) {
  const std::array<int64_t, 2> dimensions{2, 3};
  const VkTensorDescriptionARM description{.sType = VK_STRUCTURE_TYPE_TENSOR_DESCRIPTION_ARM,
                                           .tiling = VK_TENSOR_TILING_LINEAR_ARM,
                                           .format = kFormat,
                                           .dimensionCount = dimensions.size(),
                                           .pDimensions = dimensions.data(),
                                           .usage = VK_TENSOR_USAGE_SHADER_BIT_ARM};
  return sample::create_tensor(gpu, description, allocator);
}

VkDeviceMemory bind_memory(const sample::Gpu& gpu, VkTensorARM tensor) {
  const VkTensorMemoryRequirementsInfoARM question{
      VK_STRUCTURE_TYPE_TENSOR_MEMORY_REQUIREMENTS_INFO_ARM, nullptr, tensor};
  // The mock driver leaves this as it is.
  VkMemoryRequirements2 needs{VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2, nullptr, {4096, 1, ~0U}};
  DEVICE_FUNCTION(gpu, vkGetTensorMemoryRequirementsARM)(gpu.device, &question, &needs);
  VkDeviceMemory memory = gpu.allocate(needs.memoryRequirements, 0);
  sample::bind_tensor(gpu, tensor, memory, 0);
  return memory;
}

void record_barrier(VkCommandBuffer commands, VkTensorARM tensor) {
  const VkTensorMemoryBarrierARM barrier{.sType = VK_STRUCTURE_TYPE_TENSOR_MEMORY_BARRIER_ARM,
                                         .srcQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
                                         .dstQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
                                         .tensor = tensor};
  const VkDependencyInfo dependency{VK_STRUCTURE_TYPE_DEPENDENCY_INFO, &barrier};
  vkCmdPipelineBarrier2(commands, &dependency);
}

}  // namespace

int main(int argc, char** argv) {
  const sample::DestroySample variant(
      argc, argv,
      {{"view", "correct, with a dispatch that has it through a view"},
       {"pending-view", "does not wait for that dispatch"}});
  VkPhysicalDeviceVulkan13Features core{
      .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_3_FEATURES, .synchronization2 = VK_TRUE};
  const VkPhysicalDeviceTensorFeaturesARM features{
      .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_TENSOR_FEATURES_ARM,
      .pNext = &core,
      .shaderTensorAccess = VK_TRUE,
      .tensors = VK_TRUE};
  const sample::Gpu gpu({.api_version = VK_API_VERSION_1_3,
                         .device_extensions = {VK_ARM_TENSORS_EXTENSION_NAME},
                         .features = &features});
  VkTensorARM tensor = create_tensor(gpu, variant.allocator());
  gpu.name(VK_OBJECT_TYPE_TENSOR_ARM, tensor, "weights");
  VkDeviceMemory memory = bind_memory(gpu, tensor);
  const sample::Kernel kernel = gpu.create_kernel(
      kShader, {{0, VK_DESCRIPTOR_TYPE_TENSOR_ARM, 1, VK_SHADER_STAGE_COMPUTE_BIT}});
  VkTensorViewARM view = sample::write_tensor_descriptor(gpu, tensor, kernel.set, 0, kFormat);

  VkCommandBuffer commands = gpu.record([&](VkCommandBuffer each) {
    if (variant.is("view") || variant.is("pending-view")) {
      sample::dispatch(each, kernel, 1);
    } else {
      record_barrier(each, tensor);
    }
  });
  variant.submit_and_destroy(gpu, commands, tensor, DEVICE_FUNCTION(gpu, vkDestroyTensorARM));

  gpu.destroy(kernel);
  DEVICE_FUNCTION(gpu, vkDestroyTensorViewARM)(gpu.device, view, nullptr);
  vkFreeMemory(gpu.device, memory, nullptr);
}
