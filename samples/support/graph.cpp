#include "samples/support/graph.h"

#include <cstring>

namespace sample {
namespace {

class Spirv {
 public:
  using Words = std::vector<uint32_t>;

  explicit Spirv(uint32_t ids) : words{0x07230203, 0x10600, 0, ids, 0} {}

  void add(uint32_t opcode, Words operands, std::string_view text = {}, const Words& rest = {}) {
    if (!text.empty()) {
      const size_t start = operands.size();
      operands.resize(start + text.size() / sizeof(uint32_t) + 1);
      std::memcpy(&operands[start], text.data(), text.size());
    }
    words.push_back(static_cast<uint32_t>(1 + operands.size() + rest.size()) << 16U | opcode);
    words.insert(words.end(), operands.begin(), operands.end());
    words.insert(words.end(), rest.begin(), rest.end());
  }

  Words words;
};

// A real program gets this from a compiler of models.
Spirv::Words assemble_graph() {
  // clang-format off
  enum : uint16_t {
    OpExtension = 10, OpExtInstImport = 11, OpExtInst = 12, OpMemoryModel = 14, OpCapability = 17,
    OpTypeInt = 21, OpTypeArray = 28, OpTypePointer = 32, OpConstant = 43, OpConstantComposite = 44,
    OpVariable = 59, OpDecorate = 71, OpTypeTensor = 4163, OpGraphEntryPoint = 4182, OpGraph = 4183,
    OpGraphInput = 4184, OpGraphSetOutput = 4185, OpGraphEnd = 4186, OpTypeGraph = 4190,

    Shader = 1, Tensors = 4174, Graphs = 4191, VulkanMemoryModel = 5345,
    Logical = 0, Vulkan = 3, UniformConstant = 0, Binding = 33, DescriptorSet = 34,
    TosaAdd = 14, TosaSub = 29, TosaAbs = 31,

    // The module's ids.
    Tosa = 1, Int, Zero, One, Rank, Side, ShapeType, Shape, Tensor, Pointer, GraphType, Graph,
    VariableA, VariableB, VariableOutput, InputA, InputB, Difference, Distance, Sum, IdCount
  };
  // clang-format on
  Spirv code(IdCount);
  for (const uint32_t capability : {Shader, Tensors, Graphs, VulkanMemoryModel}) {
    code.add(OpCapability, {capability});
  }
  code.add(OpExtension, {}, "SPV_ARM_tensors");
  code.add(OpExtension, {}, "SPV_ARM_graph");
  code.add(OpExtInstImport, {Tosa}, "TOSA.001000.1");
  code.add(OpMemoryModel, {Logical, Vulkan});
  const Spirv::Words variables{VariableA, VariableB, VariableOutput};
  for (const GraphTensor role : kGraphTensors) {
    code.add(OpDecorate, {variables[role], DescriptorSet, 0});
    code.add(OpDecorate, {variables[role], Binding, role});
  }

  code.add(OpTypeInt, {Int, 32, 0});
  code.add(OpConstant, {Int, Zero, 0});
  code.add(OpConstant, {Int, One, 1});
  code.add(OpConstant, {Int, Rank, kTensorShape.size()});
  code.add(OpConstant, {Int, Side, kTensorSide});
  code.add(OpTypeArray, {ShapeType, Int, Rank});
  code.add(OpConstantComposite, {ShapeType, Shape, Side, Side, Side});
  code.add(OpTypeTensor, {Tensor, Int, Rank, Shape});
  code.add(OpTypePointer, {Pointer, UniformConstant, Tensor});
  for (const uint32_t variable : variables) {
    code.add(OpVariable, {Pointer, variable, UniformConstant});
  }
  code.add(OpTypeGraph, {GraphType, /*inputs=*/2, Tensor, Tensor, Tensor});

  code.add(OpGraphEntryPoint, {Graph}, "main", variables);
  code.add(OpGraph, {GraphType, Graph});
  code.add(OpGraphInput, {Tensor, InputA, Zero});
  code.add(OpGraphInput, {Tensor, InputB, One});
  code.add(OpExtInst, {Tensor, Difference, Tosa, TosaSub, InputA, InputB});
  code.add(OpExtInst, {Tensor, Distance, Tosa, TosaAbs, Difference});
  code.add(OpExtInst, {Tensor, Sum, Tosa, TosaAdd, Distance, InputA});
  code.add(OpGraphSetOutput, {Sum, Zero});
  code.add(OpGraphEnd, {});
  return code.words;
}

}  // namespace

Kernel create_graph(const Gpu& gpu) {
  std::vector<VkDescriptorSetLayoutBinding> bindings(kGraphTensors.size());
  std::array<VkDataGraphPipelineResourceInfoARM, kGraphTensors.size()> resources{};
  for (const GraphTensor role : kGraphTensors) {
    resources[role] = {.sType = VK_STRUCTURE_TYPE_DATA_GRAPH_PIPELINE_RESOURCE_INFO_ARM,
                       .pNext = &kTensorDescription,
                       .binding = role};
    bindings[role] = {role, VK_DESCRIPTOR_TYPE_TENSOR_ARM, 1, VK_SHADER_STAGE_ALL};
  }
  Kernel graph = gpu.create_layouts(bindings);
  gpu.allocate_set(graph, bindings);
  const VkDataGraphPipelineShaderModuleCreateInfoARM code{
      .sType = VK_STRUCTURE_TYPE_DATA_GRAPH_PIPELINE_SHADER_MODULE_CREATE_INFO_ARM,
      .module = gpu.create_shader(assemble_graph()),
      .pName = "main"};
  const VkDataGraphPipelineCreateInfoARM info{
      .sType = VK_STRUCTURE_TYPE_DATA_GRAPH_PIPELINE_CREATE_INFO_ARM,
      .pNext = &code,
      .layout = graph.layout,
      .resourceInfoCount = resources.size(),
      .pResourceInfos = resources.data()};
  check(DEVICE_FUNCTION(gpu, vkCreateDataGraphPipelinesARM)(
            gpu.device, VK_NULL_HANDLE, VK_NULL_HANDLE, 1, &info, nullptr, &graph.pipeline),
        "vkCreateDataGraphPipelinesARM");
  vkDestroyShaderModule(gpu.device, code.module, nullptr);
  return graph;
}

VkDataGraphPipelineSessionARM create_session(const Gpu& gpu, VkPipeline graph) {
  const VkDataGraphPipelineSessionCreateInfoARM info{
      .sType = VK_STRUCTURE_TYPE_DATA_GRAPH_PIPELINE_SESSION_CREATE_INFO_ARM,
      .dataGraphPipeline = graph};
  VkDataGraphPipelineSessionARM session = VK_NULL_HANDLE;
  check(DEVICE_FUNCTION(gpu, vkCreateDataGraphPipelineSessionARM)(gpu.device, &info, nullptr,
                                                                  &session),
        "vkCreateDataGraphPipelineSessionARM");
  return session;
}

std::vector<VkBindDataGraphPipelineSessionMemoryInfoARM> pack_session(
    const Gpu& gpu, VkDataGraphPipelineSessionARM session, MemoryPacker& packer) {
  const VkDataGraphPipelineSessionBindPointRequirementsInfoARM subject{
      VK_STRUCTURE_TYPE_DATA_GRAPH_PIPELINE_SESSION_BIND_POINT_REQUIREMENTS_INFO_ARM, nullptr,
      session};
  const auto list = DEVICE_FUNCTION(gpu, vkGetDataGraphPipelineSessionBindPointRequirementsARM);
  uint32_t count = 0;
  check(list(gpu.device, &subject, &count, nullptr), "counting the bind points");
  std::vector<VkDataGraphPipelineSessionBindPointRequirementARM> points(
      count, {VK_STRUCTURE_TYPE_DATA_GRAPH_PIPELINE_SESSION_BIND_POINT_REQUIREMENT_ARM});
  check(list(gpu.device, &subject, &count, points.data()), "listing the bind points");

  std::vector<VkBindDataGraphPipelineSessionMemoryInfoARM> binds;
  for (const auto& point : points) {
    for (uint32_t index = 0; index < point.numObjects; ++index) {
      const VkDataGraphPipelineSessionMemoryRequirementsInfoARM question{
          VK_STRUCTURE_TYPE_DATA_GRAPH_PIPELINE_SESSION_MEMORY_REQUIREMENTS_INFO_ARM, nullptr,
          session, point.bindPoint, index};
      VkMemoryRequirements2 needs{VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2};
      DEVICE_FUNCTION(gpu, vkGetDataGraphPipelineSessionMemoryRequirementsARM)(gpu.device,
                                                                               &question, &needs);
      binds.push_back({.sType = VK_STRUCTURE_TYPE_BIND_DATA_GRAPH_PIPELINE_SESSION_MEMORY_INFO_ARM,
                       .session = session,
                       .bindPoint = point.bindPoint,
                       .objectIndex = index,
                       .memoryOffset = packer.add(needs.memoryRequirements)});
    }
  }
  return binds;
}

}  // namespace sample
