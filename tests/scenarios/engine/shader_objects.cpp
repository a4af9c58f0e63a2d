#include <array>

#include "tests/scenarios/engine/drawing.h"

namespace scenario::engine {
namespace {

using ShaderPair = std::array<VkShaderEXT, 2>;
using ShaderInfos = std::array<VkShaderCreateInfoEXT, 2>;

struct ShaderBinary {
  struct alignas(16) Block {
    std::array<char, 16> bytes;
  };

  std::vector<Block> blocks;
  size_t size = 0;
};

sample::Options with_shader_objects() {
  static VkPhysicalDeviceShaderObjectFeaturesEXT feature{
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_SHADER_OBJECT_FEATURES_EXT, nullptr, VK_TRUE};
  return options_with({VK_EXT_SHADER_OBJECT_EXTENSION_NAME}, &feature);
}

ShaderInfos linked_spirv() {
  const auto info = [](VkShaderStageFlagBits stage, VkShaderStageFlags next,
                       std::span<const uint32_t> code) {
    return VkShaderCreateInfoEXT{.sType = VK_STRUCTURE_TYPE_SHADER_CREATE_INFO_EXT,
                                 .flags = VK_SHADER_CREATE_LINK_STAGE_BIT_EXT,
                                 .stage = stage,
                                 .nextStage = next,
                                 .codeType = VK_SHADER_CODE_TYPE_SPIRV_EXT,
                                 .codeSize = code.size_bytes(),
                                 .pCode = code.data(),
                                 .pName = "main",
                                 .pushConstantRangeCount = 1,
                                 .pPushConstantRanges = &kPaintRange};
  };
  return {info(VK_SHADER_STAGE_VERTEX_BIT, VK_SHADER_STAGE_FRAGMENT_BIT, cover_shader()),
          info(VK_SHADER_STAGE_FRAGMENT_BIT, 0, paint_shader())};
}

ShaderInfos linked_binaries(const std::array<ShaderBinary, 2>& binaries) {
  ShaderInfos infos = linked_spirv();
  for (size_t i = 0; i < infos.size(); ++i) {
    infos[i].codeType = VK_SHADER_CODE_TYPE_BINARY_EXT;
    infos[i].codeSize = binaries[i].size;
    infos[i].pCode = binaries[i].blocks.data();
  }
  return infos;
}

ShaderPair create_shaders(const sample::Gpu& gpu, const ShaderInfos& infos, VkResult expected) {
  ShaderPair shaders{};
  require(DEVICE_FUNCTION(gpu, vkCreateShadersEXT)(gpu.device, 2, infos.data(), nullptr,
                                                   shaders.data()) == expected,
          "another result from vkCreateShadersEXT");
  return shaders;
}

// Shader objects have no pipeline, so all state is dynamic.
void set_all_state(const sample::Gpu& gpu, VkCommandBuffer commands) {
  const DrawingState state;
  const VkSampleMask every_sample = UINT32_MAX;
  const VkBool32 blends = VK_FALSE;
  vkCmdSetViewportWithCount(commands, 1, &state.viewport);
  vkCmdSetScissorWithCount(commands, 1, &kEverywhere);
  vkCmdSetPrimitiveTopology(commands, state.assembly.topology);
  vkCmdSetCullMode(commands, VK_CULL_MODE_NONE);
  vkCmdSetFrontFace(commands, state.raster.frontFace);
  for (const auto set :
       {vkCmdSetRasterizerDiscardEnable, vkCmdSetPrimitiveRestartEnable, vkCmdSetDepthTestEnable,
        vkCmdSetDepthWriteEnable, vkCmdSetDepthBiasEnable, vkCmdSetStencilTestEnable,
        DEVICE_FUNCTION(gpu, vkCmdSetAlphaToCoverageEnableEXT)}) {
    set(commands, VK_FALSE);
  }
  DEVICE_FUNCTION(gpu, vkCmdSetVertexInputEXT)(commands, 0, nullptr, 0, nullptr);
  DEVICE_FUNCTION(gpu, vkCmdSetPolygonModeEXT)(commands, VK_POLYGON_MODE_FILL);
  DEVICE_FUNCTION(gpu, vkCmdSetRasterizationSamplesEXT)(commands, VK_SAMPLE_COUNT_1_BIT);
  DEVICE_FUNCTION(gpu, vkCmdSetSampleMaskEXT)(commands, VK_SAMPLE_COUNT_1_BIT, &every_sample);
  DEVICE_FUNCTION(gpu, vkCmdSetColorBlendEnableEXT)(commands, 0, 1, &blends);
  DEVICE_FUNCTION(gpu, vkCmdSetColorWriteMaskEXT)(commands, 0, 1, &state.opaque.colorWriteMask);
}

void draw_and_destroy(const sample::Gpu& gpu, const ShaderPair& shaders) {
  const Image target(gpu, {VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT});
  VkPipelineLayout layout = create_paint_layout(gpu);
  run(gpu, [&](VkCommandBuffer commands) {
    const std::array stages{VK_SHADER_STAGE_VERTEX_BIT, VK_SHADER_STAGE_FRAGMENT_BIT};
    const VkRenderingAttachmentInfo attachment = cleared_to(kBlue, target);
    const VkRenderingInfo rendering = rendering_to(attachment);
    target.change_layout(commands, VK_IMAGE_LAYOUT_UNDEFINED, attachment.imageLayout);
    vkCmdBeginRendering(commands, &rendering);
    DEVICE_FUNCTION(gpu, vkCmdBindShadersEXT)(commands, 2, stages.data(), shaders.data());
    set_all_state(gpu, commands);
    paint(commands, layout, kEverywhere, kRed);
    DEVICE_FUNCTION(gpu, vkCmdBindShadersEXT)(commands, 2, stages.data(), nullptr);
    vkCmdEndRendering(commands);
  });
  vkDestroyPipelineLayout(gpu.device, layout, nullptr);
  for (VkShaderEXT shader : shaders) {
    DEVICE_FUNCTION(gpu, vkDestroyShaderEXT)(gpu.device, shader, nullptr);
  }
}

}  // namespace

// Draws with linked shaders, and again with ones that it makes from their binaries.
SCENARIO(engine_shader_objects) {
  const sample::Gpu gpu(with_shader_objects());
  const ShaderPair compiled = create_shaders(gpu, linked_spirv(), VK_SUCCESS);
  std::array<ShaderBinary, 2> binaries;
  for (size_t i = 0; i < binaries.size(); ++i) {
    const auto get = DEVICE_FUNCTION(gpu, vkGetShaderBinaryDataEXT);
    auto& [blocks, size] = binaries[i];
    sample::check(get(gpu.device, compiled[i], &size, nullptr), "asking for a binary's size");
    require(size > 0, "a binary");
    blocks.resize(size / sizeof(ShaderBinary::Block) + 1);
    sample::check(get(gpu.device, compiled[i], &size, blocks.data()), "asking for a binary");
  }
  draw_and_destroy(gpu, compiled);
  draw_and_destroy(gpu, create_shaders(gpu, linked_binaries(binaries), VK_SUCCESS));
}

// The program's shader cache comes from an older driver, so it falls back on SPIR-V.
SCENARIO(engine_stale_shader_cache) {
  const sample::Gpu gpu(with_shader_objects());
  const ShaderBinary stale{{{{"stale"}}}, 5};
  create_shaders(gpu, linked_binaries({stale, stale}), VK_INCOMPATIBLE_SHADER_BINARY_EXT);
  draw_and_destroy(gpu, create_shaders(gpu, linked_spirv(), VK_SUCCESS));
}

}  // namespace scenario::engine
