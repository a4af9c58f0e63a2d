#include <array>

#include "tests/scenarios/engine/drawing.h"

namespace scenario::engine {
namespace {

constexpr VkPipelineCreateFlags kLibraryFlags =
    VK_PIPELINE_CREATE_LIBRARY_BIT_KHR |
    VK_PIPELINE_CREATE_RETAIN_LINK_TIME_OPTIMIZATION_INFO_BIT_EXT;

VkPipeline create_library(const sample::Gpu& gpu, VkGraphicsPipelineLibraryFlagsEXT subset,
                          VkGraphicsPipelineCreateInfo info) {
  const VkGraphicsPipelineLibraryCreateInfoEXT library{
      VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_LIBRARY_CREATE_INFO_EXT, info.pNext, subset};
  info.sType = VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO;
  info.pNext = &library;
  info.flags = kLibraryFlags;
  return create_pipeline(gpu, info);
}

VkPipeline link_libraries(const sample::Gpu& gpu, const std::vector<VkPipeline>& parts,
                          VkPipelineLayout layout, VkPipelineCreateFlags flags) {
  const VkPipelineLibraryCreateInfoKHR libraries{VK_STRUCTURE_TYPE_PIPELINE_LIBRARY_CREATE_INFO_KHR,
                                                 nullptr, static_cast<uint32_t>(parts.size()),
                                                 parts.data()};
  return create_pipeline(gpu, {.sType = VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO,
                               .pNext = &libraries,
                               .flags = flags,
                               .layout = layout});
}

VkPipelineLayout create_independent_layout(const sample::Gpu& gpu,
                                           std::array<VkDescriptorSetLayout, 2> sets) {
  return make(
      gpu, vkCreatePipelineLayout,
      {VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO, nullptr,
       VK_PIPELINE_LAYOUT_CREATE_INDEPENDENT_SETS_BIT_EXT, 2, sets.data(), 1, &kPaintRange});
}

// Each shader's library knows only its own descriptor set. One shader's module is destroyed at
// once, and the other shader has no module.
std::array<VkPipeline, 4> create_libraries(const sample::Gpu& gpu, VkPipelineLayout vertex_layout,
                                           VkPipelineLayout fragment_layout) {
  static constexpr uint32_t kTally[] = {
#include "shaders/tally.frag.inc"
  };
  const DrawingState state;
  const VkPipelineShaderStageCreateInfo vertex =
      stage_of(VK_SHADER_STAGE_VERTEX_BIT, gpu.create_shader(cover_shader()));
  const VkShaderModuleCreateInfo code{VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, nullptr, 0,
                                      sizeof kTally, kTally};
  VkPipelineShaderStageCreateInfo fragment = stage_of(VK_SHADER_STAGE_FRAGMENT_BIT, VK_NULL_HANDLE);
  fragment.pNext = &code;
  const std::array libraries{
      create_library(
          gpu, VK_GRAPHICS_PIPELINE_LIBRARY_VERTEX_INPUT_INTERFACE_BIT_EXT,
          {.pVertexInputState = &state.vertices, .pInputAssemblyState = &state.assembly}),
      create_library(gpu, VK_GRAPHICS_PIPELINE_LIBRARY_PRE_RASTERIZATION_SHADERS_BIT_EXT,
                     {.pNext = &state.formats,
                      .stageCount = 1,
                      .pStages = &vertex,
                      .pViewportState = &state.viewports,
                      .pRasterizationState = &state.raster,
                      .pDynamicState = &state.dynamic,
                      .layout = vertex_layout}),
      create_library(gpu, VK_GRAPHICS_PIPELINE_LIBRARY_FRAGMENT_SHADER_BIT_EXT,
                     {.pNext = &state.formats,
                      .stageCount = 1,
                      .pStages = &fragment,
                      .pMultisampleState = &state.samples,
                      .pDepthStencilState = &state.depth,
                      .layout = fragment_layout}),
      create_library(gpu, VK_GRAPHICS_PIPELINE_LIBRARY_FRAGMENT_OUTPUT_INTERFACE_BIT_EXT,
                     {.pNext = &state.formats,
                      .pMultisampleState = &state.samples,
                      .pColorBlendState = &state.blend})};
  vkDestroyShaderModule(gpu.device, vertex.module, nullptr);
  return libraries;
}

}  // namespace

// Draws with a pipeline that was linked quickly, and then with its optimised successor, which is
// linked from a library of libraries. The fragment shader also writes to mapped memory.
SCENARIO(engine_pipeline_libraries) {
  VkPhysicalDeviceGraphicsPipelineLibraryFeaturesEXT feature{
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_GRAPHICS_PIPELINE_LIBRARY_FEATURES_EXT, nullptr, VK_TRUE};
  VkPhysicalDeviceFeatures2 features{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2,
                                     &feature,
                                     {.fragmentStoresAndAtomics = VK_TRUE}};
  const sample::Gpu gpu(options_with(
      {VK_KHR_PIPELINE_LIBRARY_EXTENSION_NAME, VK_EXT_GRAPHICS_PIPELINE_LIBRARY_EXTENSION_NAME},
      &features));
  const VkDescriptorSetLayoutBinding binding{0, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1,
                                             VK_SHADER_STAGE_FRAGMENT_BIT};
  VkDescriptorSetLayout empty =
      make(gpu, vkCreateDescriptorSetLayout, {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO});
  sample::Kernel whole;
  whole.set_layout =
      make(gpu, vkCreateDescriptorSetLayout,
           {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO, nullptr, 0, 1, &binding});
  whole.layout = create_independent_layout(gpu, {empty, whole.set_layout});
  const VkDescriptorPoolSize size{VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1};
  whole.pool = make(gpu, vkCreateDescriptorPool,
                    {VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO, nullptr, 0, 1, 1, &size});
  const VkDescriptorSetAllocateInfo set{VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO, nullptr,
                                        whole.pool, 1, &whole.set_layout};
  sample::check(vkAllocateDescriptorSets(gpu.device, &set, &whole.set), "allocating the set");
  const sample::Buffer tally = gpu.create_buffer(4, kEveryUsage);
  tally.as<uint32_t>()[0] = 1000;
  gpu.bind_storage(whole, 0, {tally.handle, 0, VK_WHOLE_SIZE});

  VkPipelineLayout vertex_layout = create_independent_layout(gpu, {empty, VK_NULL_HANDLE});
  VkPipelineLayout fragment_layout =
      create_independent_layout(gpu, {VK_NULL_HANDLE, whole.set_layout});
  const auto [input, vertex, fragment, output] =
      create_libraries(gpu, vertex_layout, fragment_layout);

  const Image target(gpu, {VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT | VK_IMAGE_USAGE_TRANSFER_SRC_BIT});
  const auto draw_once = [&](VkPipeline pipeline, VkRect2D area, Pixel colour) {
    run(gpu, [&](VkCommandBuffer commands) {
      const VkRenderingAttachmentInfo attachment = cleared_to(kBlue, target);
      const VkRenderingInfo rendering = rendering_to(attachment);
      target.change_layout(commands, VK_IMAGE_LAYOUT_UNDEFINED, attachment.imageLayout);
      vkCmdBeginRendering(commands, &rendering);
      vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, pipeline);
      vkCmdBindDescriptorSets(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, whole.layout, 1, 1,
                              &whole.set, 0, nullptr);
      paint(commands, whole.layout, area, colour);
      vkCmdEndRendering(commands);
    });
    vkDestroyPipeline(gpu.device, pipeline, nullptr);
    Pixels expected(size_t{kSide} * kSide, kBlue);
    fill(expected, area, colour);
    target.expect(VK_IMAGE_LAYOUT_ATTACHMENT_OPTIMAL, expected);
  };
  draw_once(link_libraries(gpu, {input, vertex, fragment, output}, whole.layout, 0),
            {{1, 2}, {3, 4}}, kRed);
  expect_result(tally.as<uint32_t>(), {1012});
  VkPipeline shaders = link_libraries(gpu, {vertex, fragment}, whole.layout, kLibraryFlags);
  draw_once(link_libraries(gpu, {input, shaders, output}, whole.layout,
                           VK_PIPELINE_CREATE_LINK_TIME_OPTIMIZATION_BIT_EXT),
            {{5, 5}, {10, 10}}, kGreen);
  expect_result(tally.as<uint32_t>(), {1112});

  // Destroy the libraries last, because a library must outlive the pipelines linked from it.
  for (VkPipeline library : {shaders, input, vertex, fragment, output}) {
    vkDestroyPipeline(gpu.device, library, nullptr);
  }
  vkDestroyPipelineLayout(gpu.device, vertex_layout, nullptr);
  vkDestroyPipelineLayout(gpu.device, fragment_layout, nullptr);
  vkDestroyDescriptorSetLayout(gpu.device, empty, nullptr);
  gpu.destroy(whole);
  gpu.destroy(tally);
}

}  // namespace scenario::engine
