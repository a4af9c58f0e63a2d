// vk_common: what pipelines are made of, and which bindings their shaders use and write.
#include "vk_common/shader_bindings.h"

#include <gmock/gmock.h>

#include <random>

#include "vk_common/spirv.h"

namespace vkreel::common {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;
using testing::Pair;

// Two entry points in one module. "a" reads binding 0, an array of 3, and calls a function that
// writes binding 1. "b" hands the storage image at binding 2 to a function, and stores by address.
std::vector<uint32_t> two_entry_points() {
  enum : uint32_t {
    A = 1,
    B,
    Helper,
    Input,
    Output,
    Image,
    Three,
    Array,
    ArrayPointer,
    ImageType,
    AddressType,
    Element,
    Loaded,
    Address,
    Other
  };
  std::vector<uint32_t> code{spirv::MagicNumber, 0, 0, 100, 0};
  const auto add = [&](uint32_t opcode, const std::vector<uint32_t>& operands) {
    code.push_back(static_cast<uint32_t>(operands.size() + 1) << spirv::WordCountShift | opcode);
    code.insert(code.end(), operands.begin(), operands.end());
  };
  add(spirv::OpEntryPoint, {spirv::ExecutionModelGLCompute, A, 'a'});
  add(spirv::OpEntryPoint, {spirv::ExecutionModelGLCompute, B, 'b'});
  for (const uint32_t variable : {Input, Output, Image}) {
    add(spirv::OpDecorate, {variable, spirv::DecorationBinding, variable - Input});
  }
  add(spirv::OpConstant, {Other, Three, 3});
  add(spirv::OpTypeArray, {Array, Other, Three});
  add(spirv::OpTypePointer, {ArrayPointer, spirv::StorageClassStorageBuffer, Array});
  add(spirv::OpTypePointer, {AddressType, spirv::StorageClassPhysicalStorageBuffer, Other});
  add(spirv::OpTypeImage, {ImageType, Other, spirv::Dim2D, 0, 0, 0, 2, 0});
  add(spirv::OpVariable, {ArrayPointer, Input});
  add(spirv::OpVariable, {Other, Output});
  add(spirv::OpVariable, {Other, Image});
  add(spirv::OpFunction, {Other, A});
  add(spirv::OpLoad, {Other, Element, Input});
  add(spirv::OpFunctionCall, {Other, Other, Helper, Element});
  add(spirv::OpFunction, {Other, Helper});
  add(spirv::OpStore, {Output, Three});
  add(spirv::OpFunction, {Other, B});
  add(spirv::OpLoad, {ImageType, Loaded, Image});
  add(spirv::OpFunctionCall, {Other, Other, Other, Loaded});
  add(spirv::OpConvertUToPtr, {AddressType, Address, Three});
  add(spirv::OpStore, {Address, Three});
  return code;
}

constexpr VkShaderStageFlagBits kComputeStage = VK_SHADER_STAGE_COMPUTE_BIT;
constexpr BindingId kInputBinding{0, 0};
constexpr BindingId kOutputBinding{0, 1};
constexpr BindingId kImageBinding{0, 2};

TEST(ShaderBindings, EachEntryPointHasWhatItsCallTreeDoes) {
  const ShaderModule module(two_entry_points());
  const ShaderBindings& a = module.bindings_of(kComputeStage, "a");
  EXPECT_THAT(a.used, ElementsAre(Pair(kInputBinding, 3), Pair(kOutputBinding, 1)));
  EXPECT_THAT(a.written, ElementsAre(kOutputBinding));
  EXPECT_THAT(a.address_writers, IsEmpty());

  const ShaderBindings& b = module.bindings_of(kComputeStage, "b");
  EXPECT_THAT(b.written, ElementsAre(kImageBinding));
  EXPECT_EQ(b.address_writers.size(), 1U);
  EXPECT_FALSE(b.has_binary_code);
}

TEST(ShaderBindings, AnUnknownEntryPointUsesNothingAndMayWriteAll) {
  const ShaderModule module(two_entry_points());
  for (const ShaderBindings& unknown :
       {module.bindings_of(kComputeStage, "c"), module.bindings_of(kComputeStage, nullptr),
        module.bindings_of(VK_SHADER_STAGE_VERTEX_BIT, "a")}) {
    EXPECT_THAT(unknown.used, IsEmpty());
    EXPECT_THAT(unknown.written, ElementsAre(kOutputBinding, kImageBinding));
  }
  EXPECT_TRUE(
      ShaderModule(std::array<uint32_t, 8>{1}).bindings_of(kComputeStage, "a").has_binary_code);
}

TEST(ShaderBindings, ModfWritesThroughItsPointer) {
  constexpr uint32_t kCode[] = {
#include "shaders/modf.comp.inc"
  };
  EXPECT_THAT(ShaderModule(kCode).bindings_of(kComputeStage, "main").written,
              ElementsAre(kOutputBinding));
}

TEST(ShaderBindings, DamagedCodeWritesOnlyWhatItUses) {
  std::mt19937 random(1);  // NOLINT(cert-*)
  for (int round = 0; round < 1000; ++round) {
    std::vector<uint32_t> code = two_entry_points();
    for (int i = 0; i < 6; ++i) {
      uint32_t& word = code[13 + random() % (code.size() - 13)];
      word = (word & 0xFFFF0000) | random() % 70;
    }
    const ShaderBindings bindings = ShaderModule(code).bindings_of(kComputeStage, "a");
    for (const BindingId written : bindings.written) {
      ASSERT_TRUE(bindings.used.contains(written)) << round;
    }
  }
}

TEST(Pipelines, ShaderGroupsAddWritesButNoCertainUses) {
  const std::vector<uint32_t> code = two_entry_points();
  const VkShaderModuleCreateInfo inlined{VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, nullptr, 0,
                                         code.size() * sizeof code[0], code.data()};
  const VkPipelineShaderStageCreateInfo in_group{
      .pNext = &inlined, .stage = kComputeStage, .pName = "b"};
  const VkGraphicsShaderGroupCreateInfoNV group{.stageCount = 1, .pStages = &in_group};
  const auto library = api::make_handle<VkPipeline>(7);
  const VkPipelineLibraryCreateInfoKHR libraries{VK_STRUCTURE_TYPE_PIPELINE_LIBRARY_CREATE_INFO_KHR,
                                                 nullptr, 1, &library};
  const VkGraphicsPipelineShaderGroupsCreateInfoNV groups{
      VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_SHADER_GROUPS_CREATE_INFO_NV, &libraries, 1, &group};
  const std::array<VkGraphicsPipelineCreateInfo, 2> infos{{{}, {.pNext = &groups}}};
  std::array outputs{VkPipeline{}, api::make_handle<VkPipeline>(8)};
  const api::args::vkCreateGraphicsPipelines create{nullptr,      {},      2,
                                                    infos.data(), nullptr, outputs.data()};

  const auto pipelines = pipelines_created_by(api::Command::vkCreateGraphicsPipelines, &create);
  ASSERT_EQ(pipelines.size(), 1U) << "the first has failed";
  EXPECT_EQ(pipelines[0].object, 8U);
  const ShaderModule module(code);
  const ShaderBindings all = bindings_of(
      pipelines[0], [](VkShaderModule) { return nullptr; },
      [&](VkPipeline) { return &module.bindings_of(kComputeStage, "a"); });
  EXPECT_THAT(all.used, ElementsAre(Pair(kInputBinding, 3), Pair(kOutputBinding, 1)));
  EXPECT_THAT(all.written, ElementsAre(kOutputBinding, kImageBinding));

  const auto without_stages = pipelines_created_by(api::Command::vkCreateGraphicsPipelines, &create,
                                                   [](const auto&) { return false; });
  EXPECT_THAT(without_stages.at(0).stages, IsEmpty());
  EXPECT_EQ(without_stages.at(0).libraries.size(), 1U);
}

TEST(Pipelines, AnExecutionSetGetsItsInitialShadersAndItsUpdates) {
  const std::array shaders{api::make_handle<VkShaderEXT>(2), api::make_handle<VkShaderEXT>(3)};
  const VkIndirectExecutionSetShaderInfoEXT initial{.shaderCount = 2,
                                                    .pInitialShaders = shaders.data()};
  const VkIndirectExecutionSetCreateInfoEXT info{
      {},
      nullptr,
      VK_INDIRECT_EXECUTION_SET_INFO_TYPE_SHADER_OBJECTS_EXT,
      {.pShaderInfo = &initial}};
  auto set = api::make_handle<VkIndirectExecutionSetEXT>(1);
  const api::args::vkCreateIndirectExecutionSetEXT create{nullptr, &info, nullptr, &set};
  using testing::FieldsAre;
  constexpr api::HandleType kShader = api::HandleType::VkShaderEXT;
  EXPECT_THAT(execution_set_writes(api::Command::vkCreateIndirectExecutionSetEXT, &create),
              ElementsAre(FieldsAre(set, 0, kShader, 2), FieldsAre(set, 1, kShader, 3)));

  const VkWriteIndirectExecutionSetShaderEXT write{{}, nullptr, 5, shaders[0]};
  const api::args::vkUpdateIndirectExecutionSetShaderEXT update{nullptr, set, 1, &write};
  EXPECT_THAT(execution_set_writes(api::Command::vkUpdateIndirectExecutionSetShaderEXT, &update),
              ElementsAre(FieldsAre(set, 5, kShader, 2)));
}

TEST(Pipelines, GeneratedCommandsSayWhereTheirShadersComeFrom) {
  const VkGeneratedCommandsInfoNV nv{.pipelineBindPoint = VK_PIPELINE_BIND_POINT_COMPUTE};
  const api::args::vkCmdExecuteGeneratedCommandsNV by_address{nullptr, VK_FALSE, &nv};
  const auto first =
      generated_commands_of(api::Command::vkCmdExecuteGeneratedCommandsNV, &by_address);
  EXPECT_EQ(first.value().point, BindPoint::Compute);
  EXPECT_TRUE(first.value().picks_pipelines_by_address);

  const VkGeneratedCommandsInfoEXT ext{
      .shaderStages = VK_SHADER_STAGE_MESH_BIT_EXT,
      .indirectExecutionSet = api::make_handle<VkIndirectExecutionSetEXT>(1)};
  const api::args::vkCmdExecuteGeneratedCommandsEXT from_set{nullptr, VK_FALSE, &ext};
  const auto second =
      generated_commands_of(api::Command::vkCmdExecuteGeneratedCommandsEXT, &from_set);
  EXPECT_EQ(second.value().point, BindPoint::Graphics);
  EXPECT_EQ(second.value().execution_set, ext.indirectExecutionSet);
}

}  // namespace
}  // namespace vkreel::common
