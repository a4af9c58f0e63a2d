// Device-generated commands. On the mock driver, the test layer checks what arrives.
//
//   generated_ext|generated_nv [draws|dispatches]
#include <algorithm>
#include <array>

#include "samples/support/addresses.h"
#include "tests/scenarios/engine/drawing.h"

namespace scenario::generated {

using sample::AddressedBuffer;
using sample::check;
using sample::create_addressed_buffer;

constexpr uint32_t kEmptyShader[] = {
#include "shaders/empty.comp.inc"
};
constexpr uint32_t kPointShader[] = {
#include "shaders/point.vert.inc"
};

// A count in memory lets only the first sequence run. The others hold numbers that look like a
// device address.
constexpr uint32_t kSequences = 6;
constexpr VkDeviceSize kFirstSequence = 256;  // The count lies before it.

struct Sequence {
  VkBindIndexBufferIndirectCommandNV indices;
  VkBindVertexBufferIndirectCommandNV vertices;
  VkDeviceAddress pipeline;
  VkDeviceAddress pushed;
  std::array<uint32_t, 6> numbers;  // Those of the draw or the dispatch.
};

// A pipeline that draws or dispatches, and the sequences for it.
class Stream {
 public:
  using Preprocess = std::function<void(VkCommandBuffer, VkCommandBuffer with_state)>;
  using Execute = std::function<void(VkCommandBuffer, VkBool32 is_preprocessed)>;

  Stream(Arguments arguments, std::vector<const char*> extensions, void* features)
      : draws(arguments.empty() || arguments[0] == std::string_view("draws")),
        gpu(sample::with_addresses(std::move(extensions), features)) {
    std::ranges::fill(mesh_.bytes, std::byte{});
    if (draws) {
      const VkPushConstantRange range{stages, 0, 128};
      kernel.layout =
          make(gpu, vkCreatePipelineLayout,
               {VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO, nullptr, 0, 0, nullptr, 1, &range});
      kernel.pipeline = create_discarding_pipeline();
    } else {
      kernel = sample::create_pushing_kernel(gpu, kEmptyShader);
    }
  }
  Stream(const Stream&) = delete;
  Stream& operator=(const Stream&) = delete;
  ~Stream() {
    gpu.destroy(kernel);
    gpu.destroy(mesh_);
    gpu.destroy(tokens);
  }

  void fill(VkDeviceAddress pipeline) const {
    tokens.as<uint32_t>()[0] = 1;
    auto* sequences = reinterpret_cast<Sequence*>(&tokens.bytes[kFirstSequence]);
    for (uint64_t i = 0; i < kSequences; ++i) {
      const auto low = static_cast<uint32_t>(mesh_.address);
      const auto high = static_cast<uint32_t>(mesh_.address >> 32U);
      sequences[i] = {{mesh_.address + i * 16, 16, VK_INDEX_TYPE_UINT16},
                      {mesh_.address + 1000 + i * 16, 16, 4},
                      pipeline,
                      mesh_.address + 2000 + i * 8,
                      {i == 0 ? 3 : low, i == 0 ? 1 : high, draws ? 0U : 1U}};
    }
  }

  // Creates no buffer if the driver needs no memory.
  AddressedBuffer create_room(const VkMemoryRequirements& needs, VkBufferUsageFlags2 usage) const {
    const VkBufferUsageFlags2CreateInfo wide{VK_STRUCTURE_TYPE_BUFFER_USAGE_FLAGS_2_CREATE_INFO,
                                             nullptr,
                                             usage | VK_BUFFER_USAGE_2_SHADER_DEVICE_ADDRESS_BIT};
    const VkBufferCreateInfo info{VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                                  usage > UINT16_MAX ? &wide : nullptr, 0, needs.size,
                                  static_cast<VkBufferUsageFlags>(wide.usage & 0x7FFFFFFFU)};
    return needs.size != 0 ? create_addressed_buffer(gpu, info, 0, needs.memoryTypeBits)
                           : AddressedBuffer();
  }

  // Preprocesses and executes in two command buffers, and then executes with no separate
  // preprocessing.
  void run(const Preprocess& preprocess, const Execute& execute) const {
    VkCommandBuffer later = VK_NULL_HANDLE;
    scenario::run(gpu, [&](VkCommandBuffer first) {
      later = record_with_state([&](VkCommandBuffer commands) {
        preprocess(first, commands);
        execute(commands, VK_TRUE);
      });
    });
    gpu.submit(later);
    gpu.submit(record_with_state([&](VkCommandBuffer commands) { execute(commands, VK_FALSE); }));
    check(vkQueueWaitIdle(gpu.queue), "vkQueueWaitIdle");
  }

  const bool draws;
  const VkPipelineBindPoint bind_point =
      draws ? VK_PIPELINE_BIND_POINT_GRAPHICS : VK_PIPELINE_BIND_POINT_COMPUTE;
  const VkShaderStageFlags stages =
      draws ? VK_SHADER_STAGE_VERTEX_BIT : VK_SHADER_STAGE_COMPUTE_BIT;
  const sample::Gpu gpu;
  sample::Kernel kernel;
  const AddressedBuffer tokens = create_addressed_buffer(
      gpu, kFirstSequence + kSequences * sizeof(Sequence), VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT);

 private:
  VkPipeline create_discarding_pipeline() const {
    engine::DrawingState state;
    const VkVertexInputBindingDescription binding{0, 4};
    state.vertices.vertexBindingDescriptionCount = 1;
    state.vertices.pVertexBindingDescriptions = &binding;
    state.raster.rasterizerDiscardEnable = VK_TRUE;
    state.formats.colorAttachmentCount = 0;
    const VkDynamicState stride = VK_DYNAMIC_STATE_VERTEX_INPUT_BINDING_STRIDE;
    state.dynamic.pDynamicStates = &stride;
    const VkPipelineShaderStageCreateInfo stage =
        engine::stage_of(VK_SHADER_STAGE_VERTEX_BIT, gpu.create_shader(kPointShader));
    VkPipeline pipeline = engine::create_pipeline(
        gpu, {VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO, &state.formats, 0, 1, &stage,
              &state.vertices, &state.assembly, nullptr, nullptr, &state.raster, nullptr, nullptr,
              nullptr, &state.dynamic, kernel.layout});
    vkDestroyShaderModule(gpu.device, stage.module, nullptr);
    return pipeline;
  }

  VkCommandBuffer record_with_state(const std::function<void(VkCommandBuffer)>& work) const {
    return gpu.record([&](VkCommandBuffer commands) {
      barrier(commands);
      vkCmdBindPipeline(commands, bind_point, kernel.pipeline);
      if (!draws) {
        work(commands);
        return;
      }
      const VkRenderingInfo rendering{.sType = VK_STRUCTURE_TYPE_RENDERING_INFO,
                                      .renderArea = engine::kEverywhere,
                                      .layerCount = 1};
      const VkDeviceSize offset = 0;
      const VkDeviceSize stride = 4;
      vkCmdBeginRendering(commands, &rendering);
      vkCmdBindVertexBuffers2(commands, 0, 1, &mesh_.handle, &offset, nullptr, &stride);
      work(commands);
      vkCmdEndRendering(commands);
    });
  }

  const AddressedBuffer mesh_ = create_addressed_buffer(
      gpu, 3000, VK_BUFFER_USAGE_INDEX_BUFFER_BIT | VK_BUFFER_USAGE_VERTEX_BUFFER_BIT);
};

// Creates a pipeline that a token can bind, and the buffer that stores it.
std::pair<VkPipeline, AddressedBuffer> create_bindable_pipeline(const Stream& stream) {
  const sample::Gpu& gpu = stream.gpu;
  VkComputePipelineCreateInfo info{
      VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO, nullptr,
      VK_PIPELINE_CREATE_INDIRECT_BINDABLE_BIT_NV,
      engine::stage_of(VK_SHADER_STAGE_COMPUTE_BIT, gpu.create_shader(kEmptyShader)),
      stream.kernel.layout};
  VkMemoryRequirements2 needs{VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2};
  DEVICE_FUNCTION(gpu, vkGetPipelineIndirectMemoryRequirementsNV)(gpu.device, &info, &needs);
  const AddressedBuffer home =
      stream.create_room(needs.memoryRequirements,
                         VK_BUFFER_USAGE_TRANSFER_DST_BIT | VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT);
  const VkComputePipelineIndirectBufferInfoNV place{
      VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_INDIRECT_BUFFER_INFO_NV, nullptr, home.address,
      needs.memoryRequirements.size};
  info.pNext = &place;
  VkPipeline pipeline = VK_NULL_HANDLE;
  check(vkCreateComputePipelines(gpu.device, {}, 1, &info, nullptr, &pipeline), "the pipeline");
  vkDestroyShaderModule(gpu.device, info.stage.module, nullptr);
  run(gpu, [&](VkCommandBuffer commands) {
    DEVICE_FUNCTION(gpu, vkCmdUpdatePipelineIndirectBufferNV)(commands, stream.bind_point,
                                                              pipeline);
  });
  return {pipeline, home};
}

VkIndirectCommandsLayoutNV create_nv_layout(const Stream& stream) {
  const auto token = [&](VkIndirectCommandsTokenTypeNV type, uint32_t offset) {
    return VkIndirectCommandsLayoutTokenNV{
        .sType = VK_STRUCTURE_TYPE_INDIRECT_COMMANDS_LAYOUT_TOKEN_NV,
        .tokenType = type,
        .offset = offset,
        .vertexDynamicStride = VK_TRUE,
        .pushconstantPipelineLayout = stream.kernel.layout,
        .pushconstantShaderStageFlags = stream.stages,
        .pushconstantSize = sizeof(VkDeviceAddress)};
  };
  const auto pushed =
      token(VK_INDIRECT_COMMANDS_TOKEN_TYPE_PUSH_CONSTANT_NV, offsetof(Sequence, pushed));
  const std::vector for_draws{
      token(VK_INDIRECT_COMMANDS_TOKEN_TYPE_INDEX_BUFFER_NV, offsetof(Sequence, indices)),
      token(VK_INDIRECT_COMMANDS_TOKEN_TYPE_VERTEX_BUFFER_NV, offsetof(Sequence, vertices)), pushed,
      token(VK_INDIRECT_COMMANDS_TOKEN_TYPE_DRAW_INDEXED_NV, offsetof(Sequence, numbers))};
  const std::vector for_dispatches{
      token(VK_INDIRECT_COMMANDS_TOKEN_TYPE_PIPELINE_NV, offsetof(Sequence, pipeline)), pushed,
      token(VK_INDIRECT_COMMANDS_TOKEN_TYPE_DISPATCH_NV, offsetof(Sequence, numbers))};
  const auto& tokens = stream.draws ? for_draws : for_dispatches;
  const uint32_t stride = sizeof(Sequence);
  return make(stream.gpu, DEVICE_FUNCTION(stream.gpu, vkCreateIndirectCommandsLayoutNV),
              {VK_STRUCTURE_TYPE_INDIRECT_COMMANDS_LAYOUT_CREATE_INFO_NV, nullptr,
               VK_INDIRECT_COMMANDS_LAYOUT_USAGE_EXPLICIT_PREPROCESS_BIT_NV, stream.bind_point,
               static_cast<uint32_t>(tokens.size()), tokens.data(), 1, &stride});
}

SCENARIO(generated_nv, .examples = {{}, {"dispatches"}}, .driver = Driver::Mock) {
  VkPhysicalDeviceDeviceGeneratedCommandsComputeFeaturesNV compute{
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DEVICE_GENERATED_COMMANDS_COMPUTE_FEATURES_NV, nullptr,
      VK_TRUE, VK_TRUE};
  VkPhysicalDeviceDeviceGeneratedCommandsFeaturesNV features{
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DEVICE_GENERATED_COMMANDS_FEATURES_NV, &compute, VK_TRUE};
  const Stream stream(arguments,
                      {VK_NV_DEVICE_GENERATED_COMMANDS_EXTENSION_NAME,
                       VK_NV_DEVICE_GENERATED_COMMANDS_COMPUTE_EXTENSION_NAME},
                      &features);
  const sample::Gpu& gpu = stream.gpu;
  const auto [bindable, home] =
      stream.draws ? std::pair<VkPipeline, AddressedBuffer>() : create_bindable_pipeline(stream);
  const VkPipelineIndirectDeviceAddressInfoNV which{
      VK_STRUCTURE_TYPE_PIPELINE_INDIRECT_DEVICE_ADDRESS_INFO_NV, nullptr, stream.bind_point,
      bindable};
  stream.fill(stream.draws
                  ? 0
                  : DEVICE_FUNCTION(gpu, vkGetPipelineIndirectDeviceAddressNV)(gpu.device, &which));

  const VkGeneratedCommandsMemoryRequirementsInfoNV question{
      VK_STRUCTURE_TYPE_GENERATED_COMMANDS_MEMORY_REQUIREMENTS_INFO_NV,
      nullptr,
      stream.bind_point,
      stream.draws ? stream.kernel.pipeline : VK_NULL_HANDLE,
      create_nv_layout(stream),
      kSequences};
  VkMemoryRequirements2 needs{VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2};
  DEVICE_FUNCTION(gpu, vkGetGeneratedCommandsMemoryRequirementsNV)(gpu.device, &question, &needs);
  const AddressedBuffer room =
      stream.create_room(needs.memoryRequirements, VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT);
  const VkIndirectCommandsStreamNV input{stream.tokens.handle, kFirstSequence};
  const VkGeneratedCommandsInfoNV info{VK_STRUCTURE_TYPE_GENERATED_COMMANDS_INFO_NV,
                                       nullptr,
                                       stream.bind_point,
                                       question.pipeline,
                                       question.indirectCommandsLayout,
                                       1,
                                       &input,
                                       kSequences,
                                       room.handle,
                                       0,
                                       needs.memoryRequirements.size,
                                       stream.tokens.handle};
  stream.run(
      [&](VkCommandBuffer commands, VkCommandBuffer) {
        DEVICE_FUNCTION(gpu, vkCmdPreprocessGeneratedCommandsNV)(commands, &info);
      },
      [&](VkCommandBuffer commands, VkBool32 is_preprocessed) {
        DEVICE_FUNCTION(gpu, vkCmdExecuteGeneratedCommandsNV)(commands, is_preprocessed, &info);
      });
  DEVICE_FUNCTION(gpu, vkDestroyIndirectCommandsLayoutNV)(gpu.device, info.indirectCommandsLayout,
                                                          nullptr);
  vkDestroyPipeline(gpu.device, bindable, nullptr);
  gpu.destroy(home);
  gpu.destroy(room);
}

VkIndirectCommandsLayoutEXT create_ext_layout(const Stream& stream,
                                              VkIndirectCommandsLayoutUsageFlagsEXT flags) {
  const auto token = [](VkIndirectCommandsTokenTypeEXT type, uint32_t offset,
                        VkIndirectCommandsTokenDataEXT data = {}) {
    return VkIndirectCommandsLayoutTokenEXT{VK_STRUCTURE_TYPE_INDIRECT_COMMANDS_LAYOUT_TOKEN_EXT,
                                            nullptr, type, data, offset};
  };
  const VkIndirectCommandsIndexBufferTokenEXT indices{
      VK_INDIRECT_COMMANDS_INPUT_MODE_VULKAN_INDEX_BUFFER_EXT};
  const VkIndirectCommandsVertexBufferTokenEXT vertices{};
  const VkIndirectCommandsPushConstantTokenEXT range{{stream.stages, 0, sizeof(VkDeviceAddress)}};
  const auto pushed = token(VK_INDIRECT_COMMANDS_TOKEN_TYPE_PUSH_CONSTANT_EXT,
                            offsetof(Sequence, pushed), {.pPushConstant = &range});
  const std::vector for_draws{
      token(VK_INDIRECT_COMMANDS_TOKEN_TYPE_INDEX_BUFFER_EXT, offsetof(Sequence, indices),
            {.pIndexBuffer = &indices}),
      token(VK_INDIRECT_COMMANDS_TOKEN_TYPE_VERTEX_BUFFER_EXT, offsetof(Sequence, vertices),
            {.pVertexBuffer = &vertices}),
      pushed, token(VK_INDIRECT_COMMANDS_TOKEN_TYPE_DRAW_INDEXED_EXT, offsetof(Sequence, numbers))};
  const std::vector for_dispatches{
      pushed, token(VK_INDIRECT_COMMANDS_TOKEN_TYPE_DISPATCH_EXT, offsetof(Sequence, numbers))};
  const auto& tokens = stream.draws ? for_draws : for_dispatches;
  return make(stream.gpu, DEVICE_FUNCTION(stream.gpu, vkCreateIndirectCommandsLayoutEXT),
              {VK_STRUCTURE_TYPE_INDIRECT_COMMANDS_LAYOUT_CREATE_INFO_EXT, nullptr, flags,
               stream.stages, sizeof(Sequence), stream.kernel.layout,
               static_cast<uint32_t>(tokens.size()), tokens.data()});
}

SCENARIO(generated_ext, .examples = {{}, {"dispatches"}}) {
  VkPhysicalDeviceMaintenance5Features wide_flags{
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MAINTENANCE_5_FEATURES, nullptr, VK_TRUE};
  VkPhysicalDeviceDeviceGeneratedCommandsFeaturesEXT features{
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DEVICE_GENERATED_COMMANDS_FEATURES_EXT, &wide_flags,
      VK_TRUE};
  const Stream stream(
      arguments,
      {VK_EXT_DEVICE_GENERATED_COMMANDS_EXTENSION_NAME, VK_KHR_MAINTENANCE_5_EXTENSION_NAME},
      &features);
  const sample::Gpu& gpu = stream.gpu;
  stream.fill(0);

  // An indirect commands layout is either always preprocessed explicitly, or never.
  const VkGeneratedCommandsPipelineInfoEXT pipeline{
      VK_STRUCTURE_TYPE_GENERATED_COMMANDS_PIPELINE_INFO_EXT, nullptr, stream.kernel.pipeline};
  std::array<VkGeneratedCommandsInfoEXT, 2> infos{};
  std::array<AddressedBuffer, 2> rooms;
  for (const VkBool32 is_preprocessed : {VK_FALSE, VK_TRUE}) {
    const VkGeneratedCommandsMemoryRequirementsInfoEXT question{
        VK_STRUCTURE_TYPE_GENERATED_COMMANDS_MEMORY_REQUIREMENTS_INFO_EXT,
        &pipeline,
        {},
        create_ext_layout(stream,
                          is_preprocessed == VK_TRUE
                              ? VK_INDIRECT_COMMANDS_LAYOUT_USAGE_EXPLICIT_PREPROCESS_BIT_EXT
                              : 0),
        kSequences};
    VkMemoryRequirements2 needs{VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2};
    DEVICE_FUNCTION(gpu, vkGetGeneratedCommandsMemoryRequirementsEXT)(gpu.device, &question,
                                                                      &needs);
    rooms[is_preprocessed] =
        stream.create_room(needs.memoryRequirements, VK_BUFFER_USAGE_2_PREPROCESS_BUFFER_BIT_EXT);
    infos[is_preprocessed] = {VK_STRUCTURE_TYPE_GENERATED_COMMANDS_INFO_EXT,
                              &pipeline,
                              stream.stages,
                              {},
                              question.indirectCommandsLayout,
                              stream.tokens.address + kFirstSequence,
                              kSequences * sizeof(Sequence),
                              rooms[is_preprocessed].address,
                              needs.memoryRequirements.size,
                              kSequences,
                              stream.tokens.address};
  }
  stream.run(
      [&](VkCommandBuffer commands, VkCommandBuffer with_state) {
        DEVICE_FUNCTION(gpu, vkCmdPreprocessGeneratedCommandsEXT)(commands, &infos[VK_TRUE],
                                                                  with_state);
      },
      [&](VkCommandBuffer commands, VkBool32 is_preprocessed) {
        DEVICE_FUNCTION(gpu, vkCmdExecuteGeneratedCommandsEXT)(commands, is_preprocessed,
                                                               &infos[is_preprocessed]);
      });
  for (size_t i = 0; i < infos.size(); ++i) {
    DEVICE_FUNCTION(gpu, vkDestroyIndirectCommandsLayoutEXT)(
        gpu.device, infos[i].indirectCommandsLayout, nullptr);
    gpu.destroy(rooms[i]);
  }
}

}  // namespace scenario::generated
