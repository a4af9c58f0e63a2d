#include "samples/support/tensors.h"

namespace sample {

// The chain is not const, since the emulation layers edit it. VK_ARM_data_graph also depends on
// VK_KHR_maintenance5 and VK_KHR_deferred_host_operations, but the emulation does without them, and
// runs on drivers that lack them.
Options with_graphs() {
  static VkPhysicalDeviceVulkan12Features core_1_2{
      .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES,
      .timelineSemaphore = VK_TRUE,
      .vulkanMemoryModel = VK_TRUE};
  static VkPhysicalDeviceVulkan13Features core_1_3{
      .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_3_FEATURES,
      .pNext = &core_1_2,
      .synchronization2 = VK_TRUE};
  static VkPhysicalDeviceTensorFeaturesARM tensors{
      .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_TENSOR_FEATURES_ARM,
      .pNext = &core_1_3,
      .shaderTensorAccess = VK_TRUE,
      .tensors = VK_TRUE};
  static VkPhysicalDeviceDataGraphFeaturesARM graphs{
      .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DATA_GRAPH_FEATURES_ARM,
      .pNext = &tensors,
      .dataGraph = VK_TRUE,
      .dataGraphShaderModule = VK_TRUE};
  return {.api_version = VK_API_VERSION_1_3,
          .device_extensions = {VK_ARM_DATA_GRAPH_EXTENSION_NAME, VK_ARM_TENSORS_EXTENSION_NAME},
          .optional_extensions = {VK_KHR_DEFERRED_HOST_OPERATIONS_EXTENSION_NAME,
                                  VK_KHR_MAINTENANCE_5_EXTENSION_NAME},
          .features = &graphs};
}

VkTensorARM create_tensor(const Gpu& gpu, VkTensorTilingARM tiling) {
  VkTensorDescriptionARM description = kTensorDescription;
  description.tiling = tiling;
  return create_tensor(gpu, description);
}

VkTensorARM create_tensor(const Gpu& gpu, const VkTensorDescriptionARM& description,
                          const VkAllocationCallbacks* allocator) {
  const VkTensorCreateInfoARM info{.sType = VK_STRUCTURE_TYPE_TENSOR_CREATE_INFO_ARM,
                                   .pDescription = &description};
  VkTensorARM tensor = VK_NULL_HANDLE;
  check(DEVICE_FUNCTION(gpu, vkCreateTensorARM)(gpu.device, &info, allocator, &tensor),
        "vkCreateTensorARM");
  return tensor;
}

VkMemoryRequirements requirements_of(const Gpu& gpu, VkTensorARM tensor) {
  const VkTensorMemoryRequirementsInfoARM question{
      VK_STRUCTURE_TYPE_TENSOR_MEMORY_REQUIREMENTS_INFO_ARM, nullptr, tensor};
  VkMemoryRequirements2 needs{VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2};
  DEVICE_FUNCTION(gpu, vkGetTensorMemoryRequirementsARM)(gpu.device, &question, &needs);
  return needs.memoryRequirements;
}

void bind_tensor(const Gpu& gpu, VkTensorARM tensor, VkDeviceMemory memory, VkDeviceSize offset) {
  const VkBindTensorMemoryInfoARM bind{VK_STRUCTURE_TYPE_BIND_TENSOR_MEMORY_INFO_ARM, nullptr,
                                       tensor, memory, offset};
  check(DEVICE_FUNCTION(gpu, vkBindTensorMemoryARM)(gpu.device, 1, &bind), "binding a tensor");
}

VkTensorViewARM write_tensor_descriptor(const Gpu& gpu, VkTensorARM tensor, VkDescriptorSet set,
                                        uint32_t binding, VkFormat format) {
  const VkTensorViewCreateInfoARM info{
      .sType = VK_STRUCTURE_TYPE_TENSOR_VIEW_CREATE_INFO_ARM, .tensor = tensor, .format = format};
  VkTensorViewARM view = VK_NULL_HANDLE;
  check(DEVICE_FUNCTION(gpu, vkCreateTensorViewARM)(gpu.device, &info, nullptr, &view),
        "vkCreateTensorViewARM");
  const VkWriteDescriptorSetTensorARM views{VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET_TENSOR_ARM,
                                            nullptr, 1, &view};
  const VkWriteDescriptorSet write{.sType = VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
                                   .pNext = &views,
                                   .dstSet = set,
                                   .dstBinding = binding,
                                   .descriptorCount = 1,
                                   .descriptorType = VK_DESCRIPTOR_TYPE_TENSOR_ARM};
  vkUpdateDescriptorSets(gpu.device, 1, &write, 0, nullptr);
  return view;
}

void copy_tensor(const Gpu& gpu, VkCommandBuffer commands, VkTensorARM from, VkTensorARM to) {
  const VkMemoryBarrier2 barrier{.sType = VK_STRUCTURE_TYPE_MEMORY_BARRIER_2,
                                 .srcStageMask = VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT,
                                 .srcAccessMask = VK_ACCESS_2_MEMORY_WRITE_BIT,
                                 .dstStageMask = VK_PIPELINE_STAGE_2_ALL_TRANSFER_BIT,
                                 .dstAccessMask = VK_ACCESS_2_TRANSFER_READ_BIT};
  const VkDependencyInfo dependency{.sType = VK_STRUCTURE_TYPE_DEPENDENCY_INFO,
                                    .memoryBarrierCount = 1,
                                    .pMemoryBarriers = &barrier};
  vkCmdPipelineBarrier2(commands, &dependency);
  const VkTensorCopyARM whole{.sType = VK_STRUCTURE_TYPE_TENSOR_COPY_ARM};
  const VkCopyTensorInfoARM copy{
      VK_STRUCTURE_TYPE_COPY_TENSOR_INFO_ARM, nullptr, from, to, 1, &whole};
  DEVICE_FUNCTION(gpu, vkCmdCopyTensorARM)(commands, &copy);
}

VkDeviceSize MemoryPacker::add(const VkMemoryRequirements& needs) {
  const VkDeviceSize offset =
      (total.size + needs.alignment - 1) / needs.alignment * needs.alignment;
  total.size = offset + needs.size;
  total.memoryTypeBits &= needs.memoryTypeBits;
  return offset;
}

MappedMemory::MappedMemory(const Gpu& gpu, const VkMemoryRequirements& needs)
    : handle(gpu.allocate(needs, kMappable)) {
  check(vkMapMemory(gpu.device, handle, 0, VK_WHOLE_SIZE, 0, &data), "vkMapMemory");
}

std::span<int32_t> MappedMemory::elements_at(VkDeviceSize offset) const {
  return {reinterpret_cast<int32_t*>(static_cast<std::byte*>(data) + offset), kTensorElements};
}

}  // namespace sample
