// Device-generated commands, for the mock driver under the test layer, which checks what arrives.
#include <array>

#include "samples/support/addresses.h"
#include "tests/scenarios/scenario.h"

namespace generated {

using sample::Addressed;
using sample::check;
using sample::create_addressed;

constexpr uint32_t kStandIn[] = {
#include "shaders/empty.comp.inc"
};
constexpr uint32_t kSequences = 5;

// The layer takes any mix of tokens.
struct Sequence {
  VkBindIndexBufferIndirectCommandNV indices;
  VkBindVertexBufferIndirectCommandNV vertices;
  VkDeviceAddress pushed;
  VkDeviceAddress pipeline;
  uint64_t counts;  // Those of the dispatch, which look like an address.
  uint64_t depth;
};

struct Stream {
  Stream(std::vector<const char*> extensions, void* features)
      : gpu(sample::with_addresses(std::move(extensions), features)) {}
  Stream(const Stream&) = delete;
  Stream& operator=(const Stream&) = delete;
  ~Stream() {
    gpu.destroy(kernel);
    gpu.destroy(mesh);
    gpu.destroy(tokens);
  }

  void fill(VkDeviceAddress pipeline) const {
    for (uint64_t i = 0; i < kSequences; ++i) {
      tokens.as<Sequence>()[i + 1] = {{mesh.address + i * 16},
                                      {mesh.address + 1000 + i * 16},
                                      mesh.address + 2000 + i * 8,
                                      pipeline,
                                      mesh.address,
                                      1};
    }
  }

  // In two command buffers, and then in one go.
  void run(const std::function<void(VkCommandBuffer)>& preprocess,
           const std::function<void(VkCommandBuffer, VkBool32)>& execute) const {
    for (const int part : {0, 1, 2}) {
      scenario::run(gpu, [&](VkCommandBuffer commands) {
        vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, kernel.pipeline);
        part == 0 ? preprocess(commands) : execute(commands, part == 1 ? VK_TRUE : VK_FALSE);
      });
    }
  }

  const sample::Gpu gpu;
  const sample::Kernel kernel = sample::create_pushing_kernel(gpu, kStandIn);
  const Addressed mesh = create_addressed(gpu, 3000);
  const Addressed tokens = create_addressed(gpu, (kSequences + 1) * sizeof(Sequence),
                                            VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT);
};

// One that a token can bind.
std::pair<VkPipeline, Addressed> create_bindable_pipeline(const Stream& stream) {
  const sample::Gpu& gpu = stream.gpu;
  VkComputePipelineCreateInfo info{
      VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
      nullptr,
      0,
      {VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO, nullptr, 0, VK_SHADER_STAGE_COMPUTE_BIT,
       gpu.create_shader(kStandIn), "main"},
      stream.kernel.layout};
  VkMemoryRequirements2 needs{VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2};
  DEVICE_FUNCTION(gpu, vkGetPipelineIndirectMemoryRequirementsNV)(gpu.device, &info, &needs);
  const Addressed home = create_addressed(gpu, needs.memoryRequirements.size);
  const VkComputePipelineIndirectBufferInfoNV place{
      VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_INDIRECT_BUFFER_INFO_NV, nullptr, home.address,
      home.bytes.size()};
  info.pNext = &place;
  VkPipeline pipeline = VK_NULL_HANDLE;
  check(vkCreateComputePipelines(gpu.device, {}, 1, &info, nullptr, &pipeline), "the pipeline");
  vkDestroyShaderModule(gpu.device, info.stage.module, nullptr);
  return {pipeline, home};
}

SCENARIO(generated_nv) {
  VkPhysicalDeviceDeviceGeneratedCommandsFeaturesNV features{
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DEVICE_GENERATED_COMMANDS_FEATURES_NV, nullptr, VK_TRUE};
  const Stream stream({VK_NV_DEVICE_GENERATED_COMMANDS_EXTENSION_NAME,
                       VK_NV_DEVICE_GENERATED_COMMANDS_COMPUTE_EXTENSION_NAME},
                      &features);
  const sample::Gpu& gpu = stream.gpu;
  const auto [pipeline, home] = create_bindable_pipeline(stream);
  const VkPipelineIndirectDeviceAddressInfoNV which{
      VK_STRUCTURE_TYPE_PIPELINE_INDIRECT_DEVICE_ADDRESS_INFO_NV, nullptr,
      VK_PIPELINE_BIND_POINT_COMPUTE, pipeline};
  stream.fill(DEVICE_FUNCTION(gpu, vkGetPipelineIndirectDeviceAddressNV)(gpu.device, &which));

  const auto token = [&](VkIndirectCommandsTokenTypeNV type, uint32_t offset) {
    return VkIndirectCommandsLayoutTokenNV{
        .sType = VK_STRUCTURE_TYPE_INDIRECT_COMMANDS_LAYOUT_TOKEN_NV,
        .tokenType = type,
        .offset = offset,
        .pushconstantSize = sizeof(VkDeviceAddress)};
  };
  const std::array tokens{
      token(VK_INDIRECT_COMMANDS_TOKEN_TYPE_INDEX_BUFFER_NV, offsetof(Sequence, indices)),
      token(VK_INDIRECT_COMMANDS_TOKEN_TYPE_VERTEX_BUFFER_NV, offsetof(Sequence, vertices)),
      token(VK_INDIRECT_COMMANDS_TOKEN_TYPE_PUSH_CONSTANT_NV, offsetof(Sequence, pushed)),
      token(VK_INDIRECT_COMMANDS_TOKEN_TYPE_PIPELINE_NV, offsetof(Sequence, pipeline)),
      token(VK_INDIRECT_COMMANDS_TOKEN_TYPE_DISPATCH_NV, offsetof(Sequence, counts))};
  const uint32_t stride = sizeof(Sequence);
  const VkIndirectCommandsLayoutCreateInfoNV create{
      VK_STRUCTURE_TYPE_INDIRECT_COMMANDS_LAYOUT_CREATE_INFO_NV,
      nullptr,
      0,
      VK_PIPELINE_BIND_POINT_COMPUTE,
      tokens.size(),
      tokens.data(),
      1,
      &stride};
  VkIndirectCommandsLayoutNV layout = VK_NULL_HANDLE;
  check(
      DEVICE_FUNCTION(gpu, vkCreateIndirectCommandsLayoutNV)(gpu.device, &create, nullptr, &layout),
      "vkCreateIndirectCommandsLayoutNV");

  const VkGeneratedCommandsMemoryRequirementsInfoNV question{
      VK_STRUCTURE_TYPE_GENERATED_COMMANDS_MEMORY_REQUIREMENTS_INFO_NV,
      nullptr,
      VK_PIPELINE_BIND_POINT_COMPUTE,
      {},
      layout,
      kSequences};
  VkMemoryRequirements2 needs{VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2};
  DEVICE_FUNCTION(gpu, vkGetGeneratedCommandsMemoryRequirementsNV)(gpu.device, &question, &needs);
  const Addressed room = create_addressed(gpu, needs.memoryRequirements.size);
  const VkIndirectCommandsStreamNV input{stream.tokens.handle, stride};
  const VkGeneratedCommandsInfoNV info{VK_STRUCTURE_TYPE_GENERATED_COMMANDS_INFO_NV,
                                       nullptr,
                                       VK_PIPELINE_BIND_POINT_COMPUTE,
                                       {},
                                       layout,
                                       1,
                                       &input,
                                       kSequences,
                                       room.handle,
                                       0,
                                       room.bytes.size()};
  stream.run(
      [&](VkCommandBuffer commands) {
        DEVICE_FUNCTION(gpu, vkCmdPreprocessGeneratedCommandsNV)(commands, &info);
      },
      [&](VkCommandBuffer commands, VkBool32 is_preprocessed) {
        DEVICE_FUNCTION(gpu, vkCmdExecuteGeneratedCommandsNV)(commands, is_preprocessed, &info);
      });
  DEVICE_FUNCTION(gpu, vkDestroyIndirectCommandsLayoutNV)(gpu.device, layout, nullptr);
  vkDestroyPipeline(gpu.device, pipeline, nullptr);
  gpu.destroy(home);
  gpu.destroy(room);
}

SCENARIO(generated_ext) {
  const Stream stream({VK_EXT_DEVICE_GENERATED_COMMANDS_EXTENSION_NAME}, nullptr);
  const sample::Gpu& gpu = stream.gpu;
  stream.fill(0);

  const VkIndirectCommandsIndexBufferTokenEXT indices{};
  const VkIndirectCommandsVertexBufferTokenEXT vertices{};
  const VkIndirectCommandsPushConstantTokenEXT pushed{{VK_SHADER_STAGE_COMPUTE_BIT, 0, 8}};
  constexpr VkStructureType kToken = VK_STRUCTURE_TYPE_INDIRECT_COMMANDS_LAYOUT_TOKEN_EXT;
  const std::array<VkIndirectCommandsLayoutTokenEXT, 4> tokens{
      {{kToken,
        nullptr,
        VK_INDIRECT_COMMANDS_TOKEN_TYPE_INDEX_BUFFER_EXT,
        {.pIndexBuffer = &indices},
        offsetof(Sequence, indices)},
       {kToken,
        nullptr,
        VK_INDIRECT_COMMANDS_TOKEN_TYPE_VERTEX_BUFFER_EXT,
        {.pVertexBuffer = &vertices},
        offsetof(Sequence, vertices)},
       {kToken,
        nullptr,
        VK_INDIRECT_COMMANDS_TOKEN_TYPE_PUSH_CONSTANT_EXT,
        {.pPushConstant = &pushed},
        offsetof(Sequence, pushed)},
       {kToken,
        nullptr,
        VK_INDIRECT_COMMANDS_TOKEN_TYPE_DISPATCH_EXT,
        {},
        offsetof(Sequence, counts)}}};
  const VkIndirectCommandsLayoutCreateInfoEXT create{
      VK_STRUCTURE_TYPE_INDIRECT_COMMANDS_LAYOUT_CREATE_INFO_EXT,
      nullptr,
      0,
      VK_SHADER_STAGE_COMPUTE_BIT,
      sizeof(Sequence),
      stream.kernel.layout,
      tokens.size(),
      tokens.data()};
  VkIndirectCommandsLayoutEXT layout = VK_NULL_HANDLE;
  check(DEVICE_FUNCTION(gpu, vkCreateIndirectCommandsLayoutEXT)(gpu.device, &create, nullptr,
                                                                &layout),
        "vkCreateIndirectCommandsLayoutEXT");

  const VkGeneratedCommandsPipelineInfoEXT pipeline{
      VK_STRUCTURE_TYPE_GENERATED_COMMANDS_PIPELINE_INFO_EXT, nullptr, stream.kernel.pipeline};
  const VkGeneratedCommandsMemoryRequirementsInfoEXT question{
      VK_STRUCTURE_TYPE_GENERATED_COMMANDS_MEMORY_REQUIREMENTS_INFO_EXT,
      &pipeline,
      {},
      layout,
      kSequences};
  VkMemoryRequirements2 needs{VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2};
  DEVICE_FUNCTION(gpu, vkGetGeneratedCommandsMemoryRequirementsEXT)(gpu.device, &question, &needs);
  const Addressed room = create_addressed(gpu, needs.memoryRequirements.size);
  const VkGeneratedCommandsInfoEXT info{VK_STRUCTURE_TYPE_GENERATED_COMMANDS_INFO_EXT,
                                        &pipeline,
                                        VK_SHADER_STAGE_COMPUTE_BIT,
                                        {},
                                        layout,
                                        stream.tokens.address + sizeof(Sequence),
                                        kSequences * sizeof(Sequence),
                                        room.address,
                                        room.bytes.size(),
                                        kSequences};
  stream.run(
      [&](VkCommandBuffer commands) {
        DEVICE_FUNCTION(gpu, vkCmdPreprocessGeneratedCommandsEXT)(commands, &info, commands);
      },
      [&](VkCommandBuffer commands, VkBool32 is_preprocessed) {
        DEVICE_FUNCTION(gpu, vkCmdExecuteGeneratedCommandsEXT)(commands, is_preprocessed, &info);
      });
  DEVICE_FUNCTION(gpu, vkDestroyIndirectCommandsLayoutEXT)(gpu.device, layout, nullptr);
  gpu.destroy(room);
}

}  // namespace generated
