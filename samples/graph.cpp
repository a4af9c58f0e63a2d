// Runs the data graph |a - b| + a on two tensors, copies its output to another, and checks both.
// It needs VK_ARM_data_graph on its graphics queue: docs/ml.md says how to get that on any driver.
//
//   correct           waits for the graph before it destroys anything
//   pending-tensor    destroys the graph's output first
//   pending-session   destroys its session first
//
// With `held` as a second argument, the graph cannot start until after that. A driver may crash.
#include <cstdio>
#include <cstdlib>
#include <cstring>

#include "samples/support/tensors.h"

using sample::check;
using sample::Gpu;

namespace {

// The first three are the graph's, and this is their binding.
enum Role : uint8_t { A, B, Output, Copy };
constexpr std::array kGraphRoles{A, B, Output};
constexpr std::array kRoles{A, B, Output, Copy};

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
  for (const Role role : kGraphRoles) {
    code.add(OpDecorate, {variables[role], DescriptorSet, 0});
    code.add(OpDecorate, {variables[role], Binding, role});
  }

  code.add(OpTypeInt, {Int, 32, 0});
  code.add(OpConstant, {Int, Zero, 0});
  code.add(OpConstant, {Int, One, 1});
  code.add(OpConstant, {Int, Rank, sample::kTensorShape.size()});
  code.add(OpConstant, {Int, Side, sample::kTensorSide});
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

sample::Kernel create_layout_and_set(const Gpu& gpu) {
  sample::Kernel graph;
  std::array<VkDescriptorSetLayoutBinding, kGraphRoles.size()> bindings{};
  for (const Role role : kGraphRoles) {
    bindings[role] = {role, VK_DESCRIPTOR_TYPE_TENSOR_ARM, 1, VK_SHADER_STAGE_ALL};
  }
  const VkDescriptorSetLayoutCreateInfo set_layout{
      .sType = VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO,
      .bindingCount = bindings.size(),
      .pBindings = bindings.data()};
  check(vkCreateDescriptorSetLayout(gpu.device, &set_layout, nullptr, &graph.set_layout),
        "vkCreateDescriptorSetLayout");
  const VkPipelineLayoutCreateInfo layout{.sType = VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO,
                                          .setLayoutCount = 1,
                                          .pSetLayouts = &graph.set_layout};
  check(vkCreatePipelineLayout(gpu.device, &layout, nullptr, &graph.layout), "creating the layout");

  const VkDescriptorPoolSize size{VK_DESCRIPTOR_TYPE_TENSOR_ARM, bindings.size()};
  const VkDescriptorPoolCreateInfo pool{.sType = VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO,
                                        .maxSets = 1,
                                        .poolSizeCount = 1,
                                        .pPoolSizes = &size};
  check(vkCreateDescriptorPool(gpu.device, &pool, nullptr, &graph.pool), "vkCreateDescriptorPool");
  const VkDescriptorSetAllocateInfo set{VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO, nullptr,
                                        graph.pool, 1, &graph.set_layout};
  check(vkAllocateDescriptorSets(gpu.device, &set, &graph.set), "vkAllocateDescriptorSets");
  return graph;
}

sample::Kernel create_graph(const Gpu& gpu) {
  sample::Kernel graph = create_layout_and_set(gpu);
  std::array<VkDataGraphPipelineResourceInfoARM, kGraphRoles.size()> resources{};
  for (const Role role : kGraphRoles) {
    resources[role] = {.sType = VK_STRUCTURE_TYPE_DATA_GRAPH_PIPELINE_RESOURCE_INFO_ARM,
                       .pNext = &sample::kTensorDescription,
                       .binding = role};
  }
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

// A session holds what passes between the operators. The driver says in how many pieces.
std::vector<VkBindDataGraphPipelineSessionMemoryInfoARM> pack_session(
    const Gpu& gpu, VkDataGraphPipelineSessionARM session, sample::Packer& packer) {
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

VkTensorViewARM put_in_set(const Gpu& gpu, VkTensorARM tensor, VkDescriptorSet set, Role role) {
  const VkTensorViewCreateInfoARM info{.sType = VK_STRUCTURE_TYPE_TENSOR_VIEW_CREATE_INFO_ARM,
                                       .tensor = tensor,
                                       .format = sample::kTensorDescription.format};
  VkTensorViewARM view = VK_NULL_HANDLE;
  check(DEVICE_FUNCTION(gpu, vkCreateTensorViewARM)(gpu.device, &info, nullptr, &view),
        "vkCreateTensorViewARM");
  const VkWriteDescriptorSetTensorARM views{VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET_TENSOR_ARM,
                                            nullptr, 1, &view};
  const VkWriteDescriptorSet write{.sType = VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
                                   .pNext = &views,
                                   .dstSet = set,
                                   .dstBinding = role,
                                   .descriptorCount = 1,
                                   .descriptorType = VK_DESCRIPTOR_TYPE_TENSOR_ARM};
  vkUpdateDescriptorSets(gpu.device, 1, &write, 0, nullptr);
  return view;
}

// The work starts once the semaphore has the value.
void submit_behind(const Gpu& gpu, VkCommandBuffer commands, VkSemaphore gate, uint64_t value) {
  const VkSemaphoreSubmitInfo wait{VK_STRUCTURE_TYPE_SEMAPHORE_SUBMIT_INFO, nullptr, gate, value,
                                   VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT};
  const VkCommandBufferSubmitInfo work{VK_STRUCTURE_TYPE_COMMAND_BUFFER_SUBMIT_INFO, nullptr,
                                       commands};
  const VkSubmitInfo2 batch{VK_STRUCTURE_TYPE_SUBMIT_INFO_2, nullptr, 0, 1, &wait, 1, &work};
  check(vkQueueSubmit2(gpu.queue, 1, &batch, VK_NULL_HANDLE), "vkQueueSubmit2");
}

}  // namespace

int main(int argc, char** argv) {
  const std::string_view variant = argc > 1 ? argv[1] : "correct";
  if (variant != "correct" && variant != "pending-tensor" && variant != "pending-session") {
    sample::fail("the variants are correct, pending-tensor and pending-session");
  }
  const bool is_held = argc > 2 && argv[2] == std::string_view("held");
  const Gpu gpu(sample::with_graphs());
  const sample::Kernel graph = create_graph(gpu);
  VkDataGraphPipelineSessionARM session = create_session(gpu, graph.pipeline);

  // The tensors and the session share one allocation.
  sample::Packer packer;
  std::array<VkTensorARM, kRoles.size()> tensors{};
  std::array<VkDeviceSize, kRoles.size()> offsets{};
  for (const Role role : kRoles) {
    tensors[role] = sample::create_tensor(gpu);
    offsets[role] = packer.add(sample::needs_of(gpu, tensors[role]));
  }
  auto session_binds = pack_session(gpu, session, packer);
  const sample::MappedMemory memory(gpu, packer.total);
  for (const Role role : kRoles) {
    sample::bind_tensor(gpu, tensors[role], memory.handle, offsets[role]);
  }
  for (auto& bind : session_binds) {
    bind.memory = memory.handle;
    check(DEVICE_FUNCTION(gpu, vkBindDataGraphPipelineSessionMemoryARM)(gpu.device, 1, &bind),
          "binding the session");
  }
  std::array<VkTensorViewARM, kGraphRoles.size()> views{};
  for (const Role role : kGraphRoles) {
    views[role] = put_in_set(gpu, tensors[role], graph.set, role);
  }

  const auto elements = [&](Role role) { return memory.elements_at(offsets[role]); };
  for (int32_t i = 0; i < int32_t{sample::kTensorElements}; ++i) {
    elements(A)[i] = 1000 + i;
    elements(B)[i] = i * i;
  }
  VkCommandBuffer commands = gpu.record([&](VkCommandBuffer each) {
    vkCmdBindPipeline(each, VK_PIPELINE_BIND_POINT_DATA_GRAPH_ARM, graph.pipeline);
    vkCmdBindDescriptorSets(each, VK_PIPELINE_BIND_POINT_DATA_GRAPH_ARM, graph.layout, 0, 1,
                            &graph.set, 0, nullptr);
    DEVICE_FUNCTION(gpu, vkCmdDispatchDataGraphARM)(each, session, nullptr);
    sample::copy_tensor(gpu, each, tensors[Output], tensors[Copy]);
  });
  VkSemaphore gate = gpu.create_semaphore(VK_SEMAPHORE_TYPE_TIMELINE);
  submit_behind(gpu, commands, gate, is_held ? 1 : 0);

  const auto destroy_tensor = DEVICE_FUNCTION(gpu, vkDestroyTensorARM);
  const auto destroy_session = DEVICE_FUNCTION(gpu, vkDestroyDataGraphPipelineSessionARM);
  if (variant == "pending-tensor") {
    destroy_tensor(gpu.device, tensors[Output], nullptr);
    tensors[Output] = VK_NULL_HANDLE;
  } else if (variant == "pending-session") {
    destroy_session(gpu.device, session, nullptr);
  }
  const VkSemaphoreSignalInfo open{VK_STRUCTURE_TYPE_SEMAPHORE_SIGNAL_INFO, nullptr, gate, 1};
  check(vkSignalSemaphore(gpu.device, &open), "vkSignalSemaphore");
  check(vkQueueWaitIdle(gpu.queue), "vkQueueWaitIdle");

  size_t right = 0;
  for (size_t i = 0; i < sample::kTensorElements; ++i) {
    const int32_t wanted = std::abs(elements(A)[i] - elements(B)[i]) + elements(A)[i];
    right += elements(Output)[i] == wanted && elements(Copy)[i] == wanted ? 1 : 0;
  }
  std::printf("%zu of %zu elements are right\n", right, sample::kTensorElements);

  if (variant != "pending-session") {
    destroy_session(gpu.device, session, nullptr);
  }
  vkDestroySemaphore(gpu.device, gate, nullptr);
  gpu.destroy(graph);
  for (VkTensorViewARM view : views) {
    DEVICE_FUNCTION(gpu, vkDestroyTensorViewARM)(gpu.device, view, nullptr);
  }
  for (VkTensorARM tensor : tensors) {
    destroy_tensor(gpu.device, tensor, nullptr);
  }
  vkFreeMemory(gpu.device, memory.handle, nullptr);
  return right == sample::kTensorElements ? EXIT_SUCCESS : EXIT_FAILURE;
}
