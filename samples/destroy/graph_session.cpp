// vkDestroyDataGraphPipelineSessionARM, done right and wrong. Unlike most, it does not take a null
// handle. Run this with no argument for the variants.
#include <array>

#include "samples/support/destroy_sample.h"

using sample::check;

namespace {

// A real program gives a compiled graph, or an identifier that its driver's cache knows.
VkPipeline create_graph(const sample::Gpu& gpu, VkPipelineLayout layout) {
  const std::array<uint8_t, 4> name{'d', 'e', 'm', 'o'};
  const VkDataGraphPipelineIdentifierCreateInfoARM identifier{
      VK_STRUCTURE_TYPE_DATA_GRAPH_PIPELINE_IDENTIFIER_CREATE_INFO_ARM, nullptr, name.size(),
      name.data()};
  const VkDataGraphPipelineCreateInfoARM info{
      .sType = VK_STRUCTURE_TYPE_DATA_GRAPH_PIPELINE_CREATE_INFO_ARM,
      .pNext = &identifier,
      .flags = VK_PIPELINE_CREATE_2_FAIL_ON_PIPELINE_COMPILE_REQUIRED_BIT,
      .layout = layout};
  const VkPipelineCacheCreateInfo cache_info{VK_STRUCTURE_TYPE_PIPELINE_CACHE_CREATE_INFO};
  VkPipelineCache cache = VK_NULL_HANDLE;
  check(vkCreatePipelineCache(gpu.device, &cache_info, nullptr, &cache), "vkCreatePipelineCache");
  VkPipeline pipeline = VK_NULL_HANDLE;
  check(DEVICE_FUNCTION(gpu, vkCreateDataGraphPipelinesARM)(gpu.device, VK_NULL_HANDLE, cache, 1,
                                                            &info, nullptr, &pipeline),
        "vkCreateDataGraphPipelinesARM");
  vkDestroyPipelineCache(gpu.device, cache, nullptr);
  return pipeline;
}

}  // namespace

int main(int argc, char** argv) {
  const sample::DestroySample variant(argc, argv);
  VkPhysicalDeviceVulkan13Features core{
      .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_3_FEATURES,
      .pipelineCreationCacheControl = VK_TRUE};
  const VkPhysicalDeviceDataGraphFeaturesARM features{
      .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DATA_GRAPH_FEATURES_ARM,
      .pNext = &core,
      .dataGraph = VK_TRUE};
  const sample::Gpu gpu(
      {.api_version = VK_API_VERSION_1_3,
       .device_extensions = {VK_ARM_DATA_GRAPH_EXTENSION_NAME, VK_ARM_TENSORS_EXTENSION_NAME,
                             VK_KHR_DEFERRED_HOST_OPERATIONS_EXTENSION_NAME,
                             VK_KHR_MAINTENANCE_5_EXTENSION_NAME},
       .features = &features});
  const VkPipelineLayoutCreateInfo layout_info{VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO};
  VkPipelineLayout layout = VK_NULL_HANDLE;
  check(vkCreatePipelineLayout(gpu.device, &layout_info, nullptr, &layout), "creating the layout");
  VkPipeline graph = create_graph(gpu, layout);

  const VkDataGraphPipelineSessionCreateInfoARM info{
      .sType = VK_STRUCTURE_TYPE_DATA_GRAPH_PIPELINE_SESSION_CREATE_INFO_ARM,
      .dataGraphPipeline = graph};
  VkDataGraphPipelineSessionARM session = VK_NULL_HANDLE;
  check(DEVICE_FUNCTION(gpu, vkCreateDataGraphPipelineSessionARM)(gpu.device, &info,
                                                                  variant.allocator(), &session),
        "vkCreateDataGraphPipelineSessionARM");
  gpu.name(VK_OBJECT_TYPE_DATA_GRAPH_PIPELINE_SESSION_ARM, session, "upscaler");

  VkCommandBuffer commands = gpu.record([&](VkCommandBuffer each) {
    vkCmdBindPipeline(each, VK_PIPELINE_BIND_POINT_DATA_GRAPH_ARM, graph);
    DEVICE_FUNCTION(gpu, vkCmdDispatchDataGraphARM)(each, session, nullptr);
  });
  variant.submit_and_destroy(gpu, commands, session,
                             DEVICE_FUNCTION(gpu, vkDestroyDataGraphPipelineSessionARM));

  vkDestroyPipeline(gpu.device, graph, nullptr);
  vkDestroyPipelineLayout(gpu.device, layout, nullptr);
}
