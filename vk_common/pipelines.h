// The shaders that a pipeline or a shader object is made of, and those that generated commands may
// switch to.
#pragma once

#include <functional>

#include "vk_common/bindings.h"

namespace vkreel::common {

struct ShaderStage {
  VkShaderStageFlags stage;  // 0 for a data graph.
  VkShaderModule module;
  std::optional<std::span<const uint32_t>> code;  // In place of a module. It may not be SPIR-V.
  const char* entry_point;
  const VkSpecializationInfo* specialization;

  // It belongs to an NV shader group, and runs only if that group is picked.
  bool is_in_shader_group = false;
};

// A pipeline of any kind, or a shader object.
struct PipelineDesc {
  // A pipeline whose stages are part of this one: a library, or one that lends its shader groups.
  struct Library {
    VkPipeline pipeline;
    bool is_in_shader_group;
  };

  api::HandleType type;
  uint64_t object;
  std::vector<ShaderStage> stages = {};
  std::vector<Library> libraries = {};
  std::span<const VkDataGraphPipelineResourceInfoARM> graph_resources = {};
  bool is_from_binaries = false;  // Then its stages need not name their code.
};

// Vulkan ignores the stages of a graphics library without shaders, and a program may leave garbage
// there. The decoder gives null for those, so only a caller with a program's own arguments needs
// this test.
using UsesStages = std::function<bool(const VkGraphicsPipelineCreateInfo&)>;

// What the command has created, without any that failed. Empty for other commands.
std::vector<PipelineDesc> pipelines_created_by(api::Command command, const void* arguments,
                                               const UsesStages& uses_stages = nullptr);

inline std::span<const uint32_t> code_of(const VkShaderModuleCreateInfo& info) {
  return api::items(info.pCode, info.codeSize / sizeof(uint32_t));
}

// A pipeline or a shader object that a command puts into an indirect execution set.
struct ExecutionSetWrite {
  VkIndirectExecutionSetEXT set;
  uint32_t index;
  api::HandleType type;
  uint64_t object;
};

// Empty unless the command creates or updates such a set.
std::vector<ExecutionSetWrite> execution_set_writes(api::Command command, const void* arguments);

// Generated commands run the shaders bound at their bind point, or those that their tokens pick.
struct GeneratedCommands {
  BindPoint point;
  uint64_t layout;  // A VkIndirectCommandsLayoutEXT or a VkIndirectCommandsLayoutNV.

  // At most one of these three says what the tokens pick from: the set's members, the pipeline's
  // shader groups, or all pipelines that vkGetPipelineIndirectDeviceAddressNV has been asked about.
  VkIndirectExecutionSetEXT execution_set = VK_NULL_HANDLE;
  VkPipeline pipeline = VK_NULL_HANDLE;
  bool picks_pipelines_by_address = false;

  // The command's own struct: one of these.
  const VkGeneratedCommandsInfoEXT* ext = nullptr;
  const VkGeneratedCommandsInfoNV* nv = nullptr;
};

// None unless the command executes or preprocesses generated commands.
std::optional<GeneratedCommands> generated_commands_of(api::Command command, const void* arguments);

}  // namespace vkreel::common
