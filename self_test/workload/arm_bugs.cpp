#include <algorithm>

#include "samples/support/graph.h"
#include "self_test/workload/bugs.h"

namespace workload {
namespace {

VkPhysicalDeviceTensorFeaturesARM tensor_features(const GpuProbe& probe) {
  const auto features = probe.features<VkPhysicalDeviceTensorFeaturesARM>(
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_TENSOR_FEATURES_ARM);
  require(features.tensors, "the feature tensors");
  return features;
}

sample::Options require_tensors(const GpuProbe& probe) {
  static VkPhysicalDeviceVulkan13Features core{
      .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_3_FEATURES, .synchronization2 = VK_TRUE};
  static VkPhysicalDeviceTensorFeaturesARM tensors{
      .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_TENSOR_FEATURES_ARM,
      .pNext = &core,
      .tensors = VK_TRUE};
  sample::Options options = probe.choose({.api_version = VK_API_VERSION_1_3,
                                          .device_extensions = {VK_ARM_TENSORS_EXTENSION_NAME},
                                          .features = &tensors});
  tensor_features(probe);
  return options;
}

sample::Options require_graphs(const GpuProbe& probe) {
  sample::Options options = sample::with_graphs();
  options.queue_flags = VK_QUEUE_DATA_GRAPH_BIT_ARM;
  options = probe.choose(options);
  const auto graphs = probe.features<VkPhysicalDeviceDataGraphFeaturesARM>(
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DATA_GRAPH_FEATURES_ARM);
  require(graphs.dataGraph, "the feature dataGraph");
  require(graphs.dataGraphShaderModule, "the feature dataGraphShaderModule");
  require(tensor_features(probe).shaderTensorAccess, "the feature shaderTensorAccess");
  return options;
}

// A family may take graphs only in a vendor's own form.
bool takes_spirv_graphs(const sample::Gpu& gpu) {
  const auto list = reinterpret_cast<PFN_vkGetPhysicalDeviceQueueFamilyDataGraphPropertiesARM>(
      vkGetInstanceProcAddr(gpu.instance, "vkGetPhysicalDeviceQueueFamilyDataGraphPropertiesARM"));
  uint32_t count = 0;
  list(gpu.physical_device, gpu.queue_family, &count, nullptr);
  std::vector<VkQueueFamilyDataGraphPropertiesARM> all(
      count, {VK_STRUCTURE_TYPE_QUEUE_FAMILY_DATA_GRAPH_PROPERTIES_ARM});
  list(gpu.physical_device, gpu.queue_family, &count, all.data());
  return std::ranges::any_of(all, [](const VkQueueFamilyDataGraphPropertiesARM& each) {
    return each.operation.operationType ==
           VK_PHYSICAL_DEVICE_DATA_GRAPH_OPERATION_TYPE_SPIRV_EXTENDED_INSTRUCTION_SET_ARM;
  });
}

}  // namespace

void test_tensor(const DestroyTest& test) {
  sample::Options options = require_tensors(GpuProbe(test.gpu_index));
  const sample::Gpu gpu(std::move(options));
  // Without the samples' usage for graphs, which a GPU with tensors need not have.
  VkTensorDescriptionARM description = sample::kTensorDescription;
  description.usage = VK_TENSOR_USAGE_TRANSFER_SRC_BIT_ARM | VK_TENSOR_USAGE_TRANSFER_DST_BIT_ARM;
  std::array<VkTensorARM, 2> tensors{};
  std::array<VkDeviceMemory, 2> memory{};
  for (size_t i = 0; i < tensors.size(); ++i) {
    tensors[i] = create_tensor(gpu, description);
    memory[i] = gpu.allocate(requirements_of(gpu, tensors[i]), 0);
    bind_tensor(gpu, tensors[i], memory[i], 0);
  }
  const auto destroy = DEVICE_FUNCTION(gpu, vkDestroyTensorARM);
  test.run(
      gpu, [&](VkCommandBuffer commands) { copy_tensor(gpu, commands, tensors[0], tensors[1]); },
      [&] { destroy(gpu.device, tensors[1], nullptr); });
  destroy(gpu.device, tensors[0], nullptr);
  for (VkDeviceMemory each : memory) {
    vkFreeMemory(gpu.device, each, nullptr);
  }
}

void test_graph_session(const DestroyTest& test) {
  using sample::kGraphTensors;
  sample::Options options = require_graphs(GpuProbe(test.gpu_index));
  const sample::Gpu gpu(std::move(options));
  require(takes_spirv_graphs(gpu), "a queue that takes graphs in SPIR-V");
  const sample::Kernel graph = create_graph(gpu);
  VkDataGraphPipelineSessionARM session = create_session(gpu, graph.pipeline);

  std::vector<VkDeviceMemory> memory;
  sample::MemoryPacker packer;
  for (auto& bind : pack_session(gpu, session, packer)) {
    if (memory.empty()) {
      memory.push_back(gpu.allocate(packer.total, 0));
    }
    bind.memory = memory[0];
    sample::check(
        DEVICE_FUNCTION(gpu, vkBindDataGraphPipelineSessionMemoryARM)(gpu.device, 1, &bind),
        "binding the session");
  }
  std::array<VkTensorARM, kGraphTensors.size()> tensors{};
  std::array<VkTensorViewARM, kGraphTensors.size()> views{};
  for (const sample::GraphTensor role : kGraphTensors) {
    tensors[role] = create_tensor(gpu);
    const VkMemoryRequirements needs = requirements_of(gpu, tensors[role]);
    require((needs.memoryTypeBits & gpu.memory_types(sample::kMappable)) != 0,
            "tensors in host-visible memory");
    const sample::MappedMemory mapped(gpu, needs);
    // Any other values could overflow, which TOSA leaves unpredictable.
    std::ranges::fill(mapped.elements_at(0), 0);
    bind_tensor(gpu, tensors[role], memory.emplace_back(mapped.handle), 0);
    views[role] = write_tensor_descriptor(gpu, tensors[role], graph.set, role);
  }

  test.run(
      gpu,
      [&](VkCommandBuffer commands) {
        vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_DATA_GRAPH_ARM, graph.pipeline);
        vkCmdBindDescriptorSets(commands, VK_PIPELINE_BIND_POINT_DATA_GRAPH_ARM, graph.layout, 0, 1,
                                &graph.set, 0, nullptr);
        DEVICE_FUNCTION(gpu, vkCmdDispatchDataGraphARM)(commands, session, nullptr);
      },
      [&] {
        DEVICE_FUNCTION(gpu, vkDestroyDataGraphPipelineSessionARM)(gpu.device, session, nullptr);
      });
  gpu.destroy(graph);
  for (const sample::GraphTensor role : kGraphTensors) {
    DEVICE_FUNCTION(gpu, vkDestroyTensorViewARM)(gpu.device, views[role], nullptr);
    DEVICE_FUNCTION(gpu, vkDestroyTensorARM)(gpu.device, tensors[role], nullptr);
  }
  for (VkDeviceMemory each : memory) {
    vkFreeMemory(gpu.device, each, nullptr);
  }
}

}  // namespace workload
