#include "vk_common/pipelines.h"

namespace vkreel::common {
namespace {

// The code that is chained to a stage counts only if the stage names no module.
ShaderStage stage_of(VkShaderStageFlags stage, const auto& info, const void* chain) {
  const auto* inlined = api::find_in_chain<VkShaderModuleCreateInfo>(chain);
  ShaderStage lowered{stage, info.module, std::nullopt, info.pName, info.pSpecializationInfo};
  if (info.module == VK_NULL_HANDLE && inlined != nullptr) {
    lowered.code = code_of(*inlined);
  }
  return lowered;
}

void add_stages(PipelineDesc& pipeline, const auto& info, bool is_in_shader_group = false) {
  for (const VkPipelineShaderStageCreateInfo& stage : api::items(info.pStages, info.stageCount)) {
    pipeline.stages.emplace_back(stage_of(stage.stage, stage, stage.pNext)).is_in_shader_group =
        is_in_shader_group;
  }
}

void add_libraries(PipelineDesc& pipeline, const VkPipelineLibraryCreateInfoKHR* info) {
  if (info != nullptr) {
    for (VkPipeline library : api::items(info->pLibraries, info->libraryCount)) {
      pipeline.libraries.push_back({library, false});
    }
  }
}

void add_shaders(PipelineDesc& pipeline, const VkGraphicsPipelineCreateInfo& info) {
  add_stages(pipeline, info);
  if (const auto* link =
          api::find_in_chain<VkGraphicsPipelineShaderGroupsCreateInfoNV>(info.pNext)) {
    for (const auto& group : api::items(link->pGroups, link->groupCount)) {
      add_stages(pipeline, group, true);
    }
    for (VkPipeline lender : api::items(link->pPipelines, link->pipelineCount)) {
      pipeline.libraries.push_back({lender, true});
    }
  }
}

void add_shaders(PipelineDesc& pipeline, const VkComputePipelineCreateInfo& info) {
  pipeline.stages.push_back(stage_of(info.stage.stage, info.stage, info.stage.pNext));
}

void add_shaders(PipelineDesc& pipeline, const VkRayTracingPipelineCreateInfoKHR& info) {
  add_stages(pipeline, info);
  add_libraries(pipeline, info.pLibraryInfo);
}

void add_shaders(PipelineDesc& pipeline, const VkRayTracingPipelineCreateInfoNV& info) {
  add_stages(pipeline, info);
}

void add_shaders(PipelineDesc& pipeline, const VkDataGraphPipelineCreateInfoARM& info) {
  pipeline.graph_resources = api::items(info.pResourceInfos, info.resourceInfoCount);
  if (const auto* link =
          api::find_in_chain<VkDataGraphPipelineShaderModuleCreateInfoARM>(info.pNext)) {
    pipeline.stages.push_back(stage_of(0, *link, info.pNext));
  }
}

void add_shaders(PipelineDesc& shader, const VkShaderCreateInfoEXT& info) {
  shader.stages.push_back(
      {info.stage, VK_NULL_HANDLE,
       api::items(static_cast<const uint32_t*>(info.pCode), info.codeSize / sizeof(uint32_t)),
       info.pName, info.pSpecializationInfo});
}

template <typename Create, typename Handle>
std::vector<PipelineDesc> lower_pipelines(const void* arguments, Handle* Create::* outputs,
                                          const UsesStages& uses_stages = nullptr) {
  constexpr api::HandleType kType = std::is_same_v<Create, api::args::vkCreateShadersEXT>
                                        ? api::HandleType::VkShaderEXT
                                        : api::HandleType::VkPipeline;
  const auto& create = api::as<Create>(arguments);
  const auto handles = api::items(create.*outputs, create.createInfoCount);
  std::vector<PipelineDesc> pipelines;
  for (size_t i = 0; create.pCreateInfos != nullptr && i < handles.size(); ++i) {
    if (handles[i] == VK_NULL_HANDLE) {
      continue;
    }
    const auto& info = create.pCreateInfos[i];
    PipelineDesc& pipeline =
        pipelines.emplace_back(PipelineDesc{kType, api::handle_value(handles[i])});
    const auto* binaries = api::find_in_chain<VkPipelineBinaryInfoKHR>(info.pNext);
    pipeline.is_from_binaries = binaries != nullptr && binaries->binaryCount > 0;
    add_libraries(pipeline, api::find_in_chain<VkPipelineLibraryCreateInfoKHR>(info.pNext));
    if constexpr (std::is_same_v<Create, api::args::vkCreateGraphicsPipelines>) {
      if (uses_stages && !uses_stages(info)) {
        continue;
      }
    }
    add_shaders(pipeline, info);
  }
  return pipelines;
}

std::vector<ExecutionSetWrite> initial_members(
    const api::args::vkCreateIndirectExecutionSetEXT& create) {
  std::vector<ExecutionSetWrite> writes;
  if (create.pCreateInfo == nullptr || create.pIndirectExecutionSet == nullptr) {
    return writes;
  }
  const auto add = [&](api::HandleType type, auto handle) {
    writes.push_back({*create.pIndirectExecutionSet, static_cast<uint32_t>(writes.size()), type,
                      api::handle_value(handle)});
  };
  const VkIndirectExecutionSetCreateInfoEXT& info = *create.pCreateInfo;
  if (info.type == VK_INDIRECT_EXECUTION_SET_INFO_TYPE_PIPELINES_EXT) {
    for (const auto& pipelines : api::items(info.info.pPipelineInfo, 1)) {
      add(api::HandleType::VkPipeline, pipelines.initialPipeline);
    }
  } else if (info.type == VK_INDIRECT_EXECUTION_SET_INFO_TYPE_SHADER_OBJECTS_EXT) {
    for (const auto& shaders : api::items(info.info.pShaderInfo, 1)) {
      for (VkShaderEXT shader : api::items(shaders.pInitialShaders, shaders.shaderCount)) {
        add(api::HandleType::VkShaderEXT, shader);
      }
    }
  }
  return writes;
}

template <typename Update, typename Write, typename Handle>
std::vector<ExecutionSetWrite> updated_members(const void* arguments, api::HandleType type,
                                               Handle Write::* member) {
  const auto& update = api::as<Update>(arguments);
  std::vector<ExecutionSetWrite> writes;
  for (const Write& each : api::items(update.pExecutionSetWrites, update.executionSetWriteCount)) {
    writes.push_back(
        {update.indirectExecutionSet, each.index, type, api::handle_value(each.*member)});
  }
  return writes;
}

GeneratedCommands lower_generated(const VkGeneratedCommandsInfoEXT& info) {
  GeneratedCommands lowered{.point = BindPoint::None,
                            .layout = api::handle_value(info.indirectCommandsLayout),
                            .execution_set = info.indirectExecutionSet,
                            .ext = &info};
  for_each_bind_point(info.shaderStages,
                      [&](VkPipelineBindPoint point) { lowered.point = bind_point_of(point); });
  return lowered;
}

// The pipeline is null exactly if the layout has a pipeline token.
GeneratedCommands lower_generated(const VkGeneratedCommandsInfoNV& info) {
  return {.point = bind_point_of(info.pipelineBindPoint),
          .layout = api::handle_value(info.indirectCommandsLayout),
          .pipeline = info.pipeline,
          .picks_pipelines_by_address = info.pipeline == VK_NULL_HANDLE,
          .nv = &info};
}

template <typename Arguments>
std::optional<GeneratedCommands> generated_in(const void* arguments) {
  const auto* info = api::as<Arguments>(arguments).pGeneratedCommandsInfo;
  return info != nullptr ? std::optional(lower_generated(*info)) : std::nullopt;
}

}  // namespace

std::vector<PipelineDesc> pipelines_created_by(api::Command command, const void* arguments,
                                               const UsesStages& uses_stages) {
  using enum api::Command;
  namespace args = api::args;
  switch (command) {
    case vkCreateComputePipelines:
      return lower_pipelines(arguments, &args::vkCreateComputePipelines::pPipelines);
    case vkCreateDataGraphPipelinesARM:
      return lower_pipelines(arguments, &args::vkCreateDataGraphPipelinesARM::pPipelines);
    case vkCreateGraphicsPipelines:
      return lower_pipelines(arguments, &args::vkCreateGraphicsPipelines::pPipelines, uses_stages);
    case vkCreateRayTracingPipelinesKHR:
      return lower_pipelines(arguments, &args::vkCreateRayTracingPipelinesKHR::pPipelines);
    case vkCreateRayTracingPipelinesNV:
      return lower_pipelines(arguments, &args::vkCreateRayTracingPipelinesNV::pPipelines);
    case vkCreateShadersEXT: return lower_pipelines(arguments, &args::vkCreateShadersEXT::pShaders);
    default: return {};
  }
}

std::vector<ExecutionSetWrite> execution_set_writes(api::Command command, const void* arguments) {
  using enum api::Command;
  namespace args = api::args;
  switch (command) {
    case vkCreateIndirectExecutionSetEXT:
      return initial_members(api::as<args::vkCreateIndirectExecutionSetEXT>(arguments));
    case vkUpdateIndirectExecutionSetPipelineEXT:
      return updated_members<args::vkUpdateIndirectExecutionSetPipelineEXT>(
          arguments, api::HandleType::VkPipeline,
          &VkWriteIndirectExecutionSetPipelineEXT::pipeline);
    case vkUpdateIndirectExecutionSetShaderEXT:
      return updated_members<args::vkUpdateIndirectExecutionSetShaderEXT>(
          arguments, api::HandleType::VkShaderEXT, &VkWriteIndirectExecutionSetShaderEXT::shader);
    default: return {};
  }
}

std::optional<GeneratedCommands> generated_commands_of(api::Command command,
                                                       const void* arguments) {
  using enum api::Command;
  namespace args = api::args;
  switch (command) {
    case vkCmdExecuteGeneratedCommandsEXT:
      return generated_in<args::vkCmdExecuteGeneratedCommandsEXT>(arguments);
    case vkCmdExecuteGeneratedCommandsNV:
      return generated_in<args::vkCmdExecuteGeneratedCommandsNV>(arguments);
    case vkCmdPreprocessGeneratedCommandsEXT:
      return generated_in<args::vkCmdPreprocessGeneratedCommandsEXT>(arguments);
    case vkCmdPreprocessGeneratedCommandsNV:
      return generated_in<args::vkCmdPreprocessGeneratedCommandsNV>(arguments);
    default: return std::nullopt;
  }
}

}  // namespace vkreel::common
