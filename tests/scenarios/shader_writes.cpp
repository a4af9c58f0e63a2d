// Ways to choose the shaders that run. Each case binds its own 256 bytes of a mapped buffer, and
// prints their offset and its name. Only a shader's entry point "store" writes there.
#include <array>
#include <cstdio>
#include <utility>

#include "samples/support/addresses.h"
#include "tests/scenarios/engine/drawing.h"

namespace scenario::shader_writes {

using sample::check;

// Every module has "main", and some have "store" too. GLSL cannot give a module two entry points.
std::vector<uint32_t> module_for(VkShaderStageFlagBits stage, bool has_store) {
  enum Id : uint32_t {
    Main = 1,
    Store,
    Void,
    Function,
    Uint,
    Block,
    BlockPointer,
    UintPointer,
    Variable,
    Zero,
    Member,
    MainLabel,
    StoreLabel,
    Bound,
  };
  std::vector<uint32_t> words{0x07230203, 0x10000, 0, Bound, 0};
  const auto op = [&](uint32_t opcode, std::initializer_list<uint32_t> operands) {
    words.push_back(static_cast<uint32_t>(operands.size() + 1) << 16U | opcode);
    words.insert(words.end(), operands);
  };
  const uint32_t model = stage == VK_SHADER_STAGE_VERTEX_BIT     ? 0
                         : stage == VK_SHADER_STAGE_FRAGMENT_BIT ? 4
                                                                 : 5;
  op(17, {1});                           // OpCapability Shader
  op(14, {0, 1});                        // OpMemoryModel Logical GLSL450
  op(15, {model, Main, 0x6E69616D, 0});  // OpEntryPoint "main"
  if (has_store) {
    op(15, {model, Store, 0x726F7473, 0x65});  // OpEntryPoint "store"
  }
  for (uint32_t entry = Main; entry <= (has_store ? Store : Main); ++entry) {
    if (stage == VK_SHADER_STAGE_COMPUTE_BIT) {
      op(16, {entry, 17, 1, 1, 1});  // OpExecutionMode LocalSize
    } else if (stage == VK_SHADER_STAGE_FRAGMENT_BIT) {
      op(16, {entry, 7});  // OpExecutionMode OriginUpperLeft
    }
  }
  op(71, {Block, 3});                   // OpDecorate BufferBlock
  op(72, {Block, 0, 35, 0});            // OpMemberDecorate Offset
  op(71, {Variable, 34, 0});            // OpDecorate DescriptorSet
  op(71, {Variable, 33, 0});            // OpDecorate Binding
  op(19, {Void});                       // OpTypeVoid
  op(33, {Function, Void});             // OpTypeFunction
  op(21, {Uint, 32, 0});                // OpTypeInt
  op(30, {Block, Uint});                // OpTypeStruct
  op(32, {BlockPointer, 2, Block});     // OpTypePointer Uniform
  op(32, {UintPointer, 2, Uint});       // OpTypePointer Uniform
  op(43, {Uint, Zero, 0});              // OpConstant
  op(59, {BlockPointer, Variable, 2});  // OpVariable Uniform
  op(54, {Void, Main, 0, Function});    // OpFunction
  op(248, {MainLabel});                 // OpLabel
  op(253, {});                          // OpReturn
  op(56, {});                           // OpFunctionEnd
  if (!has_store) {
    return words;
  }
  op(54, {Void, Store, 0, Function});             // OpFunction
  op(248, {StoreLabel});                          // OpLabel
  op(65, {UintPointer, Member, Variable, Zero});  // OpAccessChain
  op(62, {Member, Zero});                         // OpStore
  op(253, {});                                    // OpReturn
  op(56, {});                                     // OpFunctionEnd
  return words;
}

constexpr auto kCompute = VK_SHADER_STAGE_COMPUTE_BIT;
constexpr auto kVertex = VK_SHADER_STAGE_VERTEX_BIT;
constexpr auto kFragment = VK_SHADER_STAGE_FRAGMENT_BIT;

class Cases {
 public:
  using Commands = std::function<void(VkCommandBuffer)>;

  void run(const char* name, const Commands& work,
           const std::function<void()>& before_submit = nullptr) {
    std::printf("%u %s\n", offset_, name);
    gpu.bind_storage(kernel, 0, {buffer_.handle, std::exchange(offset_, offset_ + 256), 256});
    VkCommandBuffer recorded = gpu.record([&](VkCommandBuffer commands) {
      for (const auto point : {VK_PIPELINE_BIND_POINT_GRAPHICS, VK_PIPELINE_BIND_POINT_COMPUTE}) {
        vkCmdBindDescriptorSets(commands, point, kernel.layout, 0, 1, &kernel.set, 0, nullptr);
      }
      work(commands);
    });
    if (before_submit) {
      before_submit();
    }
    gpu.submit(recorded);
    check(vkQueueWaitIdle(gpu.queue), "vkQueueWaitIdle");
  }

  VkPipelineShaderStageCreateInfo stage(VkShaderStageFlagBits which, const char* entry) const {
    VkPipelineShaderStageCreateInfo info = engine::stage_of(
        which, gpu.create_shader(module_for(which, entry == std::string_view("store"))));
    info.pName = entry;
    return info;
  }

  VkPipeline compute_pipeline(const VkPipelineShaderStageCreateInfo& only_stage) const {
    const VkComputePipelineCreateInfo info{VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO, nullptr,
                                           0, only_stage, kernel.layout};
    VkPipeline pipeline = VK_NULL_HANDLE;
    check(vkCreateComputePipelines(gpu.device, {}, 1, &info, nullptr, &pipeline), "the pipeline");
    return pipeline;
  }

  // The pipeline's own stage, which is also the first shader group's, writes nothing.
  VkPipeline grouped_pipeline(const char* second_group, VkPipeline lender = VK_NULL_HANDLE) const {
    const std::array stages{stage(kVertex, "main"), stage(kVertex, second_group)};
    constexpr auto kGroup = VK_STRUCTURE_TYPE_GRAPHICS_SHADER_GROUP_CREATE_INFO_NV;
    const std::array<VkGraphicsShaderGroupCreateInfoNV, 2> groups{
        {{kGroup, nullptr, 1, stages.data()}, {kGroup, nullptr, 1, &stages[1]}}};
    engine::DrawingState state;
    state.raster.rasterizerDiscardEnable = VK_TRUE;
    const VkGraphicsPipelineShaderGroupsCreateInfoNV link{
        VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_SHADER_GROUPS_CREATE_INFO_NV,
        &state.formats,
        2,
        groups.data(),
        lender != VK_NULL_HANDLE ? 1U : 0U,
        &lender};
    return engine::create_pipeline(
        gpu, {VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO, &link,
              VK_PIPELINE_CREATE_INDIRECT_BINDABLE_BIT_NV, 1, stages.data(), &state.vertices,
              &state.assembly, nullptr, nullptr, &state.raster, nullptr, nullptr, nullptr, nullptr,
              kernel.layout});
  }

  VkShaderEXT shader(VkShaderStageFlagBits which, const char* entry) const {
    const std::vector<uint32_t> code = module_for(which, entry == std::string_view("store"));
    const VkShaderCreateInfoEXT info{.sType = VK_STRUCTURE_TYPE_SHADER_CREATE_INFO_EXT,
                                     .stage = which,
                                     .codeType = VK_SHADER_CODE_TYPE_SPIRV_EXT,
                                     .codeSize = std::span(code).size_bytes(),
                                     .pCode = code.data(),
                                     .pName = entry,
                                     .setLayoutCount = 1,
                                     .pSetLayouts = &kernel.set_layout};
    VkShaderEXT created = VK_NULL_HANDLE;
    check(DEVICE_FUNCTION(gpu, vkCreateShadersEXT)(gpu.device, 1, &info, nullptr, &created),
          "vkCreateShadersEXT");
    return created;
  }

  void bind(VkCommandBuffer commands, VkShaderStageFlagBits which, VkShaderEXT object) const {
    DEVICE_FUNCTION(gpu, vkCmdBindShadersEXT)(commands, 1, &which, &object);
  }

  const sample::Gpu gpu{sample::with_addresses(
      {VK_EXT_DEVICE_GENERATED_COMMANDS_EXTENSION_NAME, VK_EXT_SHADER_OBJECT_EXTENSION_NAME,
       VK_KHR_MAINTENANCE_5_EXTENSION_NAME, VK_NV_DEVICE_GENERATED_COMMANDS_EXTENSION_NAME,
       VK_NV_DEVICE_GENERATED_COMMANDS_COMPUTE_EXTENSION_NAME})};
  const sample::Kernel kernel =
      gpu.create_kernel(module_for(kCompute, false),
                        {{0, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1, VK_SHADER_STAGE_ALL}});
  VkPipeline storing = compute_pipeline(stage(kCompute, "store"));

 private:
  const sample::Buffer buffer_ = gpu.create_buffer(8192, VK_BUFFER_USAGE_STORAGE_BUFFER_BIT);
  uint32_t offset_ = 0;
};

void bind_compute(VkCommandBuffer commands, VkPipeline pipeline) {
  vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, pipeline);
}

void run_bound_shaders(Cases& cases) {
  const auto dispatch = [&](const char* name, const Cases::Commands& binds) {
    cases.run(name, [&](VkCommandBuffer commands) {
      binds(commands);
      vkCmdDispatch(commands, 1, 1, 1);
    });
  };
  const auto draw = [&](const char* name, const Cases::Commands& binds) {
    cases.run(name, [&](VkCommandBuffer commands) {
      cases.bind(commands, kFragment, cases.shader(kFragment, "store"));
      cases.bind(commands, kVertex, cases.shader(kVertex, "main"));
      binds(commands);
      vkCmdDraw(commands, 3, 1, 0, 0);
    });
  };
  dispatch("storing entry point", [&](auto commands) { bind_compute(commands, cases.storing); });
  dispatch("idle entry point", [&](auto commands) {
    VkPipelineShaderStageCreateInfo stage = cases.stage(kCompute, "store");
    stage.pName = "main";
    bind_compute(commands, cases.compute_pipeline(stage));
  });
  dispatch("replaced shader", [&](auto commands) {
    cases.bind(commands, kCompute, cases.shader(kCompute, "store"));
    cases.bind(commands, kCompute, cases.shader(kCompute, "main"));
  });
  dispatch("pipeline replaced by a shader", [&](auto commands) {
    bind_compute(commands, cases.storing);
    cases.bind(commands, kCompute, cases.shader(kCompute, "main"));
  });
  dispatch("shader replaced by a pipeline", [&](auto commands) {
    cases.bind(commands, kCompute, cases.shader(kCompute, "store"));
    bind_compute(commands, cases.kernel.pipeline);
  });
  draw("shader of another stage", [](auto) {});
  draw("null shader", [&](auto commands) { cases.bind(commands, kFragment, VK_NULL_HANDLE); });
  draw("null list of shaders", [&](auto commands) {
    DEVICE_FUNCTION(cases.gpu, vkCmdBindShadersEXT)(commands, 1, &kFragment, nullptr);
  });
}

void run_execution_sets(Cases& cases) {
  const sample::Gpu& gpu = cases.gpu;
  const auto create_set = [&](VkIndirectExecutionSetInfoTypeEXT type,
                              VkIndirectExecutionSetInfoEXT info) {
    return make(gpu, DEVICE_FUNCTION(gpu, vkCreateIndirectExecutionSetEXT),
                {VK_STRUCTURE_TYPE_INDIRECT_EXECUTION_SET_CREATE_INFO_EXT, nullptr, type, info});
  };
  const VkIndirectCommandsLayoutTokenEXT token{VK_STRUCTURE_TYPE_INDIRECT_COMMANDS_LAYOUT_TOKEN_EXT,
                                               nullptr,
                                               VK_INDIRECT_COMMANDS_TOKEN_TYPE_DISPATCH_EXT};
  VkGeneratedCommandsInfoEXT generated{
      VK_STRUCTURE_TYPE_GENERATED_COMMANDS_INFO_EXT, nullptr, kCompute, VK_NULL_HANDLE,
      make(gpu, DEVICE_FUNCTION(gpu, vkCreateIndirectCommandsLayoutEXT),
           {VK_STRUCTURE_TYPE_INDIRECT_COMMANDS_LAYOUT_CREATE_INFO_EXT, nullptr, 0, kCompute, 16,
            cases.kernel.layout, 1, &token})};
  const auto execute = [&](VkCommandBuffer commands) {
    DEVICE_FUNCTION(gpu, vkCmdExecuteGeneratedCommandsEXT)(commands, VK_FALSE, &generated);
  };

  const VkIndirectExecutionSetPipelineInfoEXT pipelines{
      VK_STRUCTURE_TYPE_INDIRECT_EXECUTION_SET_PIPELINE_INFO_EXT, nullptr, cases.kernel.pipeline,
      2};
  generated.indirectExecutionSet =
      create_set(VK_INDIRECT_EXECUTION_SET_INFO_TYPE_PIPELINES_EXT, {.pPipelineInfo = &pipelines});
  for (const auto& [name, pipeline] : {std::pair("pipeline in an execution set", cases.storing),
                                       std::pair("overwritten in a set", cases.kernel.pipeline)}) {
    const VkWriteIndirectExecutionSetPipelineEXT write{
        VK_STRUCTURE_TYPE_WRITE_INDIRECT_EXECUTION_SET_PIPELINE_EXT, nullptr, 1, pipeline};
    cases.run(
        name,
        [&](VkCommandBuffer commands) {
          bind_compute(commands, cases.kernel.pipeline);
          execute(commands);
        },
        [&] {
          DEVICE_FUNCTION(gpu, vkUpdateIndirectExecutionSetPipelineEXT)(
              gpu.device, generated.indirectExecutionSet, 1, &write);
        });
  }

  VkShaderEXT idle = cases.shader(kCompute, "main");
  const VkIndirectExecutionSetShaderInfoEXT shaders{
      VK_STRUCTURE_TYPE_INDIRECT_EXECUTION_SET_SHADER_INFO_EXT, nullptr, 1, &idle, nullptr, 2};
  generated.indirectExecutionSet =
      create_set(VK_INDIRECT_EXECUTION_SET_INFO_TYPE_SHADER_OBJECTS_EXT, {.pShaderInfo = &shaders});
  const VkWriteIndirectExecutionSetShaderEXT write{
      VK_STRUCTURE_TYPE_WRITE_INDIRECT_EXECUTION_SET_SHADER_EXT, nullptr, 1,
      cases.shader(kCompute, "store")};
  DEVICE_FUNCTION(gpu, vkUpdateIndirectExecutionSetShaderEXT)(
      gpu.device, generated.indirectExecutionSet, 1, &write);
  cases.run("shader in an execution set", [&](VkCommandBuffer commands) {
    cases.bind(commands, kCompute, idle);
    execute(commands);
  });
}

void run_nv_commands(Cases& cases) {
  const sample::Gpu& gpu = cases.gpu;
  const auto execute = [&](const char* name, VkIndirectCommandsTokenTypeNV type,
                           VkPipelineBindPoint point, VkPipeline pipeline) {
    const VkIndirectCommandsLayoutTokenNV token{VK_STRUCTURE_TYPE_INDIRECT_COMMANDS_LAYOUT_TOKEN_NV,
                                                nullptr, type};
    const uint32_t stride = 16;
    const VkGeneratedCommandsInfoNV info{
        VK_STRUCTURE_TYPE_GENERATED_COMMANDS_INFO_NV, nullptr, point, pipeline,
        make(gpu, DEVICE_FUNCTION(gpu, vkCreateIndirectCommandsLayoutNV),
             {VK_STRUCTURE_TYPE_INDIRECT_COMMANDS_LAYOUT_CREATE_INFO_NV, nullptr, 0, point, 1,
              &token, 1, &stride})};
    cases.run(name, [&](VkCommandBuffer commands) {
      if (pipeline != VK_NULL_HANDLE) {
        vkCmdBindPipeline(commands, point, pipeline);
      }
      DEVICE_FUNCTION(gpu, vkCmdExecuteGeneratedCommandsNV)(commands, VK_FALSE, &info);
    });
  };
  VkPipeline grouped = cases.grouped_pipeline("store");
  cases.run("bound shader group", [&](VkCommandBuffer commands) {
    DEVICE_FUNCTION(gpu, vkCmdBindPipelineShaderGroupNV)(commands, VK_PIPELINE_BIND_POINT_GRAPHICS,
                                                         grouped, 1);
    vkCmdDraw(commands, 3, 1, 0, 0);
  });
  execute("shader group token", VK_INDIRECT_COMMANDS_TOKEN_TYPE_SHADER_GROUP_NV,
          VK_PIPELINE_BIND_POINT_GRAPHICS, grouped);
  execute("another pipeline's group", VK_INDIRECT_COMMANDS_TOKEN_TYPE_SHADER_GROUP_NV,
          VK_PIPELINE_BIND_POINT_GRAPHICS, cases.grouped_pipeline("main", grouped));
  for (const auto& [name, pipeline] : {std::pair("idle pipeline token", cases.kernel.pipeline),
                                       std::pair("pipeline token", cases.storing)}) {
    const VkPipelineIndirectDeviceAddressInfoNV which{
        VK_STRUCTURE_TYPE_PIPELINE_INDIRECT_DEVICE_ADDRESS_INFO_NV, nullptr,
        VK_PIPELINE_BIND_POINT_COMPUTE, pipeline};
    DEVICE_FUNCTION(gpu, vkGetPipelineIndirectDeviceAddressNV)(gpu.device, &which);
    execute(name, VK_INDIRECT_COMMANDS_TOKEN_TYPE_PIPELINE_NV, VK_PIPELINE_BIND_POINT_COMPUTE,
            VK_NULL_HANDLE);
  }
}

SCENARIO(chooses_shaders, .fault = "its commands lack the state and the streams to really run",
         .driver = Driver::Mock) {
  Cases cases;
  run_bound_shaders(cases);
  run_execution_sets(cases);
  run_nv_commands(cases);
  exit_without_cleaning_up();
}

}  // namespace scenario::shader_writes
