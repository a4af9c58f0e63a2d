// Garbage in every kind of field that Vulkan ignores.
#include <array>

#include "tests/scenarios/engine/drawing.h"

using sample::check;
using scenario::garbage;

namespace {

void exclusive_sharing(const sample::Gpu& gpu) {
  const VkBufferCreateInfo buffer_info{.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                                       .size = 64,
                                       .usage = VK_BUFFER_USAGE_TRANSFER_DST_BIT,
                                       .queueFamilyIndexCount = 7,
                                       .pQueueFamilyIndices = garbage<uint32_t*>()};
  VkBuffer buffer = VK_NULL_HANDLE;
  check(vkCreateBuffer(gpu.device, &buffer_info, nullptr, &buffer), "vkCreateBuffer");
}

void descriptors(const sample::Gpu& gpu) {
  VkSampler sampler = scenario::create_sampler(gpu);
  const std::array<VkDescriptorSetLayoutBinding, 3> bindings{
      {{0, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1, VK_SHADER_STAGE_ALL, garbage<VkSampler*>()},
       {1, VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER, 1, VK_SHADER_STAGE_ALL, &sampler},
       {2, VK_DESCRIPTOR_TYPE_SAMPLER, 1, VK_SHADER_STAGE_ALL, nullptr}}};
  static constexpr uint32_t kShader[] = {
#include "shaders/empty.comp.inc"
  };
  const sample::Kernel kernel = gpu.create_kernel(kShader, {bindings.begin(), bindings.end()});
  const sample::Kernel pushing =
      gpu.create_kernel(kShader, {bindings.begin(), bindings.end()},
                        VK_DESCRIPTOR_SET_LAYOUT_CREATE_PUSH_DESCRIPTOR_BIT);
  VkImage image = gpu.create_image(VK_IMAGE_USAGE_SAMPLED_BIT);
  gpu.bind_memory(image);

  const VkDescriptorBufferInfo buffer{
      gpu.create_buffer(64, VK_BUFFER_USAGE_STORAGE_BUFFER_BIT).handle, 0, 64};
  const VkDescriptorImageInfo immutable{garbage<VkSampler>(), gpu.create_view(image),
                                        VK_IMAGE_LAYOUT_GENERAL};
  const VkDescriptorImageInfo only_sampler{sampler, garbage<VkImageView>(),
                                           VK_IMAGE_LAYOUT_GENERAL};
  std::array<VkWriteDescriptorSet, 3> writes{};
  for (uint32_t i = 0; i < writes.size(); ++i) {
    writes[i] = {VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
                 nullptr,
                 kernel.set,
                 i,
                 0,
                 1,
                 bindings[i].descriptorType,
                 garbage<VkDescriptorImageInfo*>(),
                 garbage<VkDescriptorBufferInfo*>(),
                 garbage<VkBufferView*>()};
  }
  writes[0].pBufferInfo = &buffer;
  writes[1].pImageInfo = &immutable;
  writes[2].pImageInfo = &only_sampler;
  vkUpdateDescriptorSets(gpu.device, writes.size(), writes.data(), 0, nullptr);

  for (VkWriteDescriptorSet& write : writes) {
    write.dstSet = garbage<VkDescriptorSet>();
  }
  gpu.submit(gpu.record([&](VkCommandBuffer commands) {
    DEVICE_FUNCTION(gpu, vkCmdPushDescriptorSetKHR)(
        commands, VK_PIPELINE_BIND_POINT_COMPUTE, pushing.layout, 0, writes.size(), writes.data());
  }));
}

void inheritance(const sample::Gpu& gpu) {
  VkCommandBufferBeginInfo begin{VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO, nullptr, 0,
                                 garbage<VkCommandBufferInheritanceInfo*>()};
  check(vkBeginCommandBuffer(gpu.allocate_commands(), &begin), "vkBeginCommandBuffer");
  const VkCommandBufferInheritanceInfo outside_a_pass{
      VK_STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_INFO, nullptr, garbage<VkRenderPass>(), 0,
      garbage<VkFramebuffer>()};
  begin.pInheritanceInfo = &outside_a_pass;
  check(vkBeginCommandBuffer(gpu.allocate_commands(VK_COMMAND_BUFFER_LEVEL_SECONDARY), &begin),
        "vkBeginCommandBuffer");
}

VkRenderPass create_pass_without_attachments(const sample::Gpu& gpu) {
  const VkSubpassDescription subpass{};
  const VkRenderPassCreateInfo info{.sType = VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO,
                                    .subpassCount = 1,
                                    .pSubpasses = &subpass};
  VkRenderPass pass = VK_NULL_HANDLE;
  check(vkCreateRenderPass(gpu.device, &info, nullptr, &pass), "vkCreateRenderPass");
  return pass;
}

void imageless_framebuffer(const sample::Gpu& gpu) {
  const VkAttachmentDescription attachment{.format = sample::kImageFormat,
                                           .samples = VK_SAMPLE_COUNT_1_BIT,
                                           .loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR,
                                           .finalLayout = VK_IMAGE_LAYOUT_GENERAL};
  const VkAttachmentReference use{0, VK_IMAGE_LAYOUT_GENERAL};
  const VkSubpassDescription subpass{.colorAttachmentCount = 1, .pColorAttachments = &use};
  VkRenderPass pass = scenario::make(
      gpu, vkCreateRenderPass,
      {VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO, nullptr, 0, 1, &attachment, 1, &subpass});
  scenario::create_imageless_framebuffer(gpu, pass, VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT,
                                         garbage<VkImageView*>());
}

void pipelines(const sample::Gpu& gpu, bool makes_all) {
  const VkPipelineShaderStageCreateInfo stage = scenario::engine::stage_of(
      VK_SHADER_STAGE_VERTEX_BIT, gpu.create_shader(scenario::engine::cover_shader()));
  const VkPipelineVertexInputStateCreateInfo input{
      VK_STRUCTURE_TYPE_PIPELINE_VERTEX_INPUT_STATE_CREATE_INFO};
  const VkPipelineInputAssemblyStateCreateInfo assembly{
      .sType = VK_STRUCTURE_TYPE_PIPELINE_INPUT_ASSEMBLY_STATE_CREATE_INFO,
      .topology = VK_PRIMITIVE_TOPOLOGY_TRIANGLE_STRIP};
  const VkPipelineRasterizationStateCreateInfo discarding{
      .sType = VK_STRUCTURE_TYPE_PIPELINE_RASTERIZATION_STATE_CREATE_INFO,
      .rasterizerDiscardEnable = VK_TRUE,
      .lineWidth = 1};
  const VkGraphicsPipelineCreateInfo discards{
      .sType = VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO,
      .stageCount = 1,
      .pStages = &stage,
      .pVertexInputState = &input,
      .pInputAssemblyState = &assembly,
      .pTessellationState = garbage<VkPipelineTessellationStateCreateInfo*>(),
      .pViewportState = garbage<VkPipelineViewportStateCreateInfo*>(),
      .pRasterizationState = &discarding,
      .pMultisampleState = garbage<VkPipelineMultisampleStateCreateInfo*>(),
      .pDepthStencilState = garbage<VkPipelineDepthStencilStateCreateInfo*>(),
      .pColorBlendState = garbage<VkPipelineColorBlendStateCreateInfo*>(),
      .layout = scenario::engine::create_paint_layout(gpu),
      .renderPass = create_pass_without_attachments(gpu),
      .basePipelineHandle = garbage<VkPipeline>()};

  const VkPipelineRasterizationStateCreateInfo drawing{
      .sType = VK_STRUCTURE_TYPE_PIPELINE_RASTERIZATION_STATE_CREATE_INFO, .lineWidth = 1};
  const VkPipelineMultisampleStateCreateInfo samples{
      .sType = VK_STRUCTURE_TYPE_PIPELINE_MULTISAMPLE_STATE_CREATE_INFO,
      .rasterizationSamples = VK_SAMPLE_COUNT_1_BIT};
  const VkPipelineViewportStateCreateInfo viewports{
      VK_STRUCTURE_TYPE_PIPELINE_VIEWPORT_STATE_CREATE_INFO,
      nullptr,
      0,
      1,
      garbage<VkViewport*>(),
      1,
      garbage<VkRect2D*>()};
  const std::array states{VK_DYNAMIC_STATE_VIEWPORT, VK_DYNAMIC_STATE_SCISSOR,
                          VK_DYNAMIC_STATE_VERTEX_INPUT_EXT};
  const VkPipelineDynamicStateCreateInfo dynamic{
      VK_STRUCTURE_TYPE_PIPELINE_DYNAMIC_STATE_CREATE_INFO, nullptr, 0, states.size(),
      states.data()};
  const VkPipelineRenderingCreateInfo overruled{VK_STRUCTURE_TYPE_PIPELINE_RENDERING_CREATE_INFO,
                                                nullptr, 0, 3, garbage<VkFormat*>()};
  VkGraphicsPipelineCreateInfo draws = discards;
  draws.pNext = &overruled;
  draws.pVertexInputState = garbage<VkPipelineVertexInputStateCreateInfo*>();
  draws.pViewportState = &viewports;
  draws.pRasterizationState = &drawing;
  draws.pMultisampleState = &samples;
  draws.pDynamicState = &dynamic;

  const VkGraphicsPipelineLibraryCreateInfoEXT subset{
      VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_LIBRARY_CREATE_INFO_EXT, nullptr,
      VK_GRAPHICS_PIPELINE_LIBRARY_VERTEX_INPUT_INTERFACE_BIT_EXT};
  VkGraphicsPipelineCreateInfo partial = discards;
  partial.pNext = &subset;
  partial.flags = VK_PIPELINE_CREATE_LIBRARY_BIT_KHR;
  partial.pStages = garbage<VkPipelineShaderStageCreateInfo*>();
  partial.pRasterizationState = garbage<VkPipelineRasterizationStateCreateInfo*>();
  partial.layout = garbage<VkPipelineLayout>();
  partial.renderPass = garbage<VkRenderPass>();

  VkGraphicsPipelineCreateInfo discards_without_a_pass = discards;
  discards_without_a_pass.pNext = &overruled;
  discards_without_a_pass.renderPass = VK_NULL_HANDLE;

  const std::array infos{discards, draws, partial, discards_without_a_pass};
  std::array<VkPipeline, infos.size()> created{};
  check(vkCreateGraphicsPipelines(gpu.device, VK_NULL_HANDLE, makes_all ? infos.size() : 1,
                                  infos.data(), nullptr, created.data()),
        "vkCreateGraphicsPipelines");
}

}  // namespace

// With the argument "all" it makes three more pipelines, which only the mock driver survives: Mesa
// and the validation layer read some of what those ignore.
SCENARIO(ignored_fields) {
  VkPhysicalDeviceImagelessFramebufferFeatures imageless{
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_IMAGELESS_FRAMEBUFFER_FEATURES, nullptr, VK_TRUE};
  VkPhysicalDeviceGraphicsPipelineLibraryFeaturesEXT libraries{
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_GRAPHICS_PIPELINE_LIBRARY_FEATURES_EXT, &imageless,
      VK_TRUE};
  VkPhysicalDeviceVertexInputDynamicStateFeaturesEXT dynamic_input{
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VERTEX_INPUT_DYNAMIC_STATE_FEATURES_EXT, &libraries,
      VK_TRUE};
  const sample::Gpu gpu(scenario::engine::options_with(
      {VK_EXT_GRAPHICS_PIPELINE_LIBRARY_EXTENSION_NAME,
       VK_EXT_VERTEX_INPUT_DYNAMIC_STATE_EXTENSION_NAME, VK_KHR_PIPELINE_LIBRARY_EXTENSION_NAME,
       VK_KHR_PUSH_DESCRIPTOR_EXTENSION_NAME},
      &dynamic_input));
  exclusive_sharing(gpu);
  descriptors(gpu);
  inheritance(gpu);
  imageless_framebuffer(gpu);
  pipelines(gpu, !arguments.empty());
  scenario::exit_without_cleaning_up();
}
