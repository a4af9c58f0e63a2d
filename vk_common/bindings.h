// The commands that bind shaders and descriptor sets, each lowered to one form for each bind point
// that it affects. The layer runs this for every such command, so lowering allocates nothing.
#pragma once

#include <array>
#include <bit>
#include <optional>
#include <vector>

#include "vk_common/descriptors.h"

namespace vkreel::common {

// A bind to a point that vkreel does not follow, such as subpass shading, is lowered to None. So
// an array by bind point has a slot for None, which no draw or dispatch reads.
using BindPoint = api::BindPoint;
inline constexpr size_t kBindPointCount = static_cast<size_t>(BindPoint::None) + 1;

template <typename State>
struct PerBindPoint : std::array<State, kBindPointCount> {
  State& operator[](BindPoint point) { return this->data()[static_cast<size_t>(point)]; }
  const State& operator[](BindPoint point) const {
    return this->data()[static_cast<size_t>(point)];
  }
};

constexpr BindPoint bind_point_of(VkPipelineBindPoint point) {
  switch (point) {
    case VK_PIPELINE_BIND_POINT_GRAPHICS: return BindPoint::Graphics;
    case VK_PIPELINE_BIND_POINT_COMPUTE: return BindPoint::Compute;
    case VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR: return BindPoint::RayTracing;
    case VK_PIPELINE_BIND_POINT_DATA_GRAPH_ARM: return BindPoint::DataGraph;
    default: return BindPoint::None;
  }
}

// Calls visit(VkPipelineBindPoint) for each bind point that has one of the stages. A command that
// names some stages of a bind point affects all of them.
template <typename Visit>
void for_each_bind_point(VkShaderStageFlags stages, Visit visit) {
  constexpr VkShaderStageFlags kGraphics =
      VK_SHADER_STAGE_ALL_GRAPHICS | VK_SHADER_STAGE_CLUSTER_CULLING_BIT_HUAWEI |
      VK_SHADER_STAGE_MESH_BIT_EXT | VK_SHADER_STAGE_TASK_BIT_EXT;
  constexpr VkShaderStageFlags kRayTracing =
      VK_SHADER_STAGE_ANY_HIT_BIT_KHR | VK_SHADER_STAGE_CALLABLE_BIT_KHR |
      VK_SHADER_STAGE_CLOSEST_HIT_BIT_KHR | VK_SHADER_STAGE_INTERSECTION_BIT_KHR |
      VK_SHADER_STAGE_MISS_BIT_KHR | VK_SHADER_STAGE_RAYGEN_BIT_KHR;
  if ((stages & kGraphics) != 0) {
    visit(VK_PIPELINE_BIND_POINT_GRAPHICS);
  }
  if ((stages & VK_SHADER_STAGE_COMPUTE_BIT) != 0) {
    visit(VK_PIPELINE_BIND_POINT_COMPUTE);
  }
  if ((stages & kRayTracing) != 0) {
    visit(VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR);
  }
}

// Set numbers from here on are beyond any driver's limit. Whoever keeps bound sets in an array
// ignores them, so that a damaged trace cannot make it huge.
inline constexpr uint32_t kMaxBoundSets = 256;

// In the place of a shader object's stage: a pipeline, which sets all stages of its bind point.
inline constexpr VkShaderStageFlags kWholePipeline = 0;

// A pipeline, or one shader object.
struct ShaderBind {
  api::HandleType type() const {
    return stage == kWholePipeline ? api::HandleType::VkPipeline : api::HandleType::VkShaderEXT;
  }

  BindPoint point;
  VkShaderStageFlags stage;
  uint64_t object;  // 0 unbinds the stage.

  // One of the pipeline's NV shader groups is bound, so its own stages may not be those that run.
  bool is_shader_group = false;
};

struct SetsBind {
  BindPoint point;
  VkPipelineLayout layout;
  uint32_t first_set;
  std::span<const VkDescriptorSet> sets;
  std::span<const uint32_t> dynamic_offsets;  // See SetLayout::take_dynamic_offsets.
};

// Its handles refer into the arguments, for users that look a handle up by its location.
struct SetPush {
  // The writes of either kind of push, if the arguments were decoded from a trace.
  std::span<const VkWriteDescriptorSet> decoded_writes() const {
    return update_template != nullptr ? decoded_template_writes(template_data) : writes;
  }

  std::optional<VkPipelineBindPoint> point;  // None with a template, whose create info has it.
  const VkPipelineLayout& layout;
  uint32_t set;
  std::span<const VkWriteDescriptorSet> writes = {};
  const VkDescriptorUpdateTemplate* update_template = nullptr;
  const void* template_data = nullptr;
};

// The two flat bind commands, for callers that already have the arguments' type.
inline ShaderBind lower(const api::args::vkCmdBindPipeline& call) {
  return {bind_point_of(call.pipelineBindPoint), kWholePipeline, api::handle_value(call.pipeline)};
}

template <typename Info>
SetsBind lower_sets(VkPipelineBindPoint point, const Info& info) {
  return {bind_point_of(point), info.layout, info.firstSet,
          api::items(info.pDescriptorSets, info.descriptorSetCount),
          api::items(info.pDynamicOffsets, info.dynamicOffsetCount)};
}

inline SetsBind lower(const api::args::vkCmdBindDescriptorSets& call) {
  return lower_sets(call.pipelineBindPoint, call);
}

inline bool is_push(const api::CommandInfo& info) {
  using enum api::Command;
  const api::Command command = info.canonical;
  return command == vkCmdPushDescriptorSet || command == vkCmdPushDescriptorSet2 ||
         command == vkCmdPushDescriptorSetWithTemplate ||
         command == vkCmdPushDescriptorSetWithTemplate2;
}

// Whether the command binds a pipeline, shaders or sets, or pushes descriptors.
inline bool is_bind(const api::CommandInfo& info) {
  using enum api::Command;
  const api::Command command = info.canonical;
  return command == vkCmdBindPipeline || command == vkCmdBindPipelineShaderGroupNV ||
         command == vkCmdBindShadersEXT || command == vkCmdBindDescriptorSets ||
         command == vkCmdBindDescriptorSets2 || is_push(info);
}

// Calls visit(const SetPush&) for each bind point that the command pushes descriptors to.
// Returns false unless is_push holds.
template <typename Visit>
bool for_each_push(api::Command command, const void* arguments, Visit&& visit) {
  using enum api::Command;
  namespace args = api::args;
  const auto push_writes = [&](VkPipelineBindPoint point, const auto& info) {
    visit(SetPush{point, info.layout, info.set,
                  api::items(info.pDescriptorWrites, info.descriptorWriteCount)});
  };
  const auto push_template = [&](const auto* info) {
    if (info != nullptr) {
      visit(SetPush{{}, info->layout, info->set, {}, &info->descriptorUpdateTemplate, info->pData});
    }
  };
  switch (api::describe(command).canonical) {
    case vkCmdPushDescriptorSet: {
      const auto& call = api::as<args::vkCmdPushDescriptorSet>(arguments);
      push_writes(call.pipelineBindPoint, call);
      return true;
    }
    case vkCmdPushDescriptorSet2:
      if (const auto* info =
              api::as<args::vkCmdPushDescriptorSet2>(arguments).pPushDescriptorSetInfo) {
        for_each_bind_point(info->stageFlags,
                            [&](VkPipelineBindPoint point) { push_writes(point, *info); });
      }
      return true;
    case vkCmdPushDescriptorSetWithTemplate:
      push_template(&api::as<args::vkCmdPushDescriptorSetWithTemplate>(arguments));
      return true;
    case vkCmdPushDescriptorSetWithTemplate2:
      push_template(api::as<args::vkCmdPushDescriptorSetWithTemplate2>(arguments)
                        .pPushDescriptorSetWithTemplateInfo);
      return true;
    default: return false;
  }
}

// Calls visit with each ShaderBind, SetsBind or SetPush that the command stands for.
// Returns false unless is_bind holds.
template <typename Visit>
bool for_each_bind(api::Command command, const void* arguments, Visit&& visit) {
  using enum api::Command;
  namespace args = api::args;
  switch (api::describe(command).canonical) {
    case vkCmdBindPipeline: visit(lower(api::as<args::vkCmdBindPipeline>(arguments))); return true;
    case vkCmdBindPipelineShaderGroupNV: {
      const auto& call = api::as<args::vkCmdBindPipelineShaderGroupNV>(arguments);
      visit(ShaderBind{bind_point_of(call.pipelineBindPoint), kWholePipeline,
                       api::handle_value(call.pipeline), true});
      return true;
    }
    case vkCmdBindShadersEXT: {
      const auto& call = api::as<args::vkCmdBindShadersEXT>(arguments);
      for (uint32_t i = 0; call.pStages != nullptr && i < call.stageCount; ++i) {
        // Only a damaged trace has several bits here.
        const auto stage = std::bit_floor(api::load<VkShaderStageFlags>(&call.pStages[i]));
        const uint64_t shader = call.pShaders != nullptr ? api::handle_value(call.pShaders[i]) : 0;
        for_each_bind_point(stage, [&](VkPipelineBindPoint point) {
          visit(ShaderBind{bind_point_of(point), stage, shader});
        });
      }
      return true;
    }
    case vkCmdBindDescriptorSets:
      visit(lower(api::as<args::vkCmdBindDescriptorSets>(arguments)));
      return true;
    case vkCmdBindDescriptorSets2:
      if (const auto* info =
              api::as<args::vkCmdBindDescriptorSets2>(arguments).pBindDescriptorSetsInfo) {
        for_each_bind_point(info->stageFlags,
                            [&](VkPipelineBindPoint point) { visit(lower_sets(point, *info)); });
      }
      return true;
    default: return for_each_push(command, arguments, visit);
  }
}

// The shaders at one bind point: a pipeline, or a shader object for each of some stages. Binding
// either kind unbinds the other. `Shader` is whatever the user keeps of one.
template <typename Shader>
class BoundShaders {
 public:
  struct Slot {
    VkShaderStageFlags stage = kWholePipeline;
    Shader shader = {};
  };

  // Returns the slot that the bind fills, which the caller must overwrite. One pipeline after
  // another gets the same slot, and so allocates nothing.
  [[gnu::always_inline]] Shader& replace(VkShaderStageFlags stage) {
    if (slots_.size() == 1 && slots_[0].stage == stage) [[likely]] {
      return slots_[0].shader;
    }
    return rearrange(stage);
  }

  auto begin() { return slots_.begin(); }
  auto end() { return slots_.end(); }
  auto begin() const { return slots_.begin(); }
  auto end() const { return slots_.end(); }

 private:
  [[gnu::noinline]] Shader& rearrange(VkShaderStageFlags stage) {
    if (stage == kWholePipeline || (!slots_.empty() && slots_[0].stage == kWholePipeline)) {
      slots_.clear();
    }
    const auto found = std::ranges::find(slots_, stage, &Slot::stage);
    return (found != slots_.end() ? *found : slots_.emplace_back(Slot{stage, {}})).shader;
  }

  std::vector<Slot> slots_;
};

}  // namespace vkreel::common
