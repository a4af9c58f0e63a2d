// All that an ordinary descriptor holds is in use while work that binds its set is pending. What
// the shaders use decides whether a descriptor may be stale, and which draw a finding names.
#include "replay/lifetime/descriptor_set.h"
#include "replay/lifetime/rules.h"
#include "replay/lifetime/shader_use.h"
#include "replay/lifetime/vuids.h"

namespace vkreel::lifetime {
namespace {

using enum api::Command;
namespace args = api::args;

// The bind points, numbered without gaps.
enum Target : uint8_t { Graphics, Compute, RayTracing, DataGraph, Other, kTargets };

// More than any driver offers.
constexpr uint32_t kMostSets = 256;

// Stands for a pipeline among the stages of shader objects.
constexpr VkShaderStageFlags kPipeline = 0;

Target point_of(VkPipelineBindPoint point) {
  switch (point) {
    case VK_PIPELINE_BIND_POINT_GRAPHICS: return Graphics;
    case VK_PIPELINE_BIND_POINT_COMPUTE: return Compute;
    case VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR: return RayTracing;
    case VK_PIPELINE_BIND_POINT_DATA_GRAPH_ARM: return DataGraph;
    default: return Other;
  }
}

std::vector<Target> points_of(VkShaderStageFlags stages) {
  constexpr auto kStages = std::to_array<VkShaderStageFlags>(
      {VK_SHADER_STAGE_ALL_GRAPHICS | VK_SHADER_STAGE_TASK_BIT_EXT | VK_SHADER_STAGE_MESH_BIT_EXT |
           VK_SHADER_STAGE_CLUSTER_CULLING_BIT_HUAWEI,
       VK_SHADER_STAGE_COMPUTE_BIT,
       VK_SHADER_STAGE_RAYGEN_BIT_KHR | VK_SHADER_STAGE_ANY_HIT_BIT_KHR |
           VK_SHADER_STAGE_CLOSEST_HIT_BIT_KHR | VK_SHADER_STAGE_MISS_BIT_KHR |
           VK_SHADER_STAGE_INTERSECTION_BIT_KHR | VK_SHADER_STAGE_CALLABLE_BIT_KHR});
  std::vector<Target> points;
  for (const Target point : {Graphics, Compute, RayTracing}) {
    if ((stages & kStages[point]) != 0) {
      points.push_back(point);
    }
  }
  return points;
}

// Generated commands bind their own pipelines.
Target point_of(api::Command draw) {
  static const auto table = [] {
    std::array<Target, api::kCommandCount> points{};
    std::ranges::transform(api::commands, points.begin(), [](const api::CommandInfo& info) {
      const std::string_view name = info.name;
      return name.starts_with("vkCmdDraw")                ? Graphics
             : name.starts_with("vkCmdDispatchDataGraph") ? DataGraph
             : name.starts_with("vkCmdDispatch")          ? Compute
             : name.starts_with("vkCmdTraceRays")         ? RayTracing
                                                          : Other;
    });
    return points;
  }();
  return table[static_cast<size_t>(draw)];
}

// Returns whether one of the descriptors that the shader can index is stale.
bool report_stale(Model& model, const Recording& recording, const Recording::LateBinding& used,
                  const DescriptorSet& set, const SetLayout::Binding& binding, const Site& at) {
  const bool is_known = used.elements != ShaderUse::kUnknownLength;
  const uint32_t elements = is_known ? std::min(used.elements, binding.count) : binding.count;
  const auto stale = set.stale.lower_bound(SetLayout::key_of(binding.first));
  if (stale == set.stale.end() || stale->first >= SetLayout::key_of(binding.first + elements)) {
    return false;
  }
  const Recording::Reference& reference = recording.references[used.reference];
  Cause cause = *stale->second;
  cause.trail.recorded = reference.site;
  cause.trail.set_number = reference.set_number;
  cause.trail.drawn = used.drawn;
  cause.trail.command_buffer = recording.command_buffer;
  const bool is_certain = (is_known || binding.count == 1) && !binding.is_bindless();
  model.report(
      at.call == used.drawn.call ? FindingKind::UseAfterDestroy : FindingKind::SubmitAfterDestroy,
      valid_descriptor_vuid(used.drawn.command), cause, at,
      is_certain ? Severity::Error : Severity::Warning);
  return true;
}

DescriptorSet* set_of(Model& model, ObjectId id) {
  const Object* object = model.graph.find(id);
  return object != nullptr ? object->get<DescriptorSet>() : nullptr;
}

class Binder {
 public:
  Binder(Model& model, const Observed& seen)
      : model_(model), seen_(seen), recording_(*seen.dispatcher->get<Recording>()) {}

  void bind_pipeline(VkPipelineBindPoint point, VkPipeline pipeline) {
    auto& shaders = change(point_of(point)).shaders;
    if (shaders.size() > 1 || !shaders.contains(kPipeline)) {
      shaders.clear();
    }
    assign_use(shaders[kPipeline], pipeline);
  }

  void bind_shaders(const args::vkCmdBindShadersEXT& bind) {
    for (uint32_t i = 0; bind.pStages != nullptr && i < bind.stageCount; ++i) {
      const auto stage = std::bit_floor(static_cast<VkShaderStageFlags>(bind.pStages[i]));
      for (const Target point : points_of(stage)) {
        auto& shaders = change(point).shaders;
        shaders.erase(kPipeline);
        assign_use(shaders[stage], bind.pShaders != nullptr ? bind.pShaders[i] : VK_NULL_HANDLE);
      }
    }
  }

  template <typename Bind>
  void bind_sets(Target point, const Bind& bind) {
    uint32_t number = bind.firstSet;
    for (VkDescriptorSet handle : api::items(bind.pDescriptorSets, bind.descriptorSetCount)) {
      Recording::BoundSet bound;
      // The command's arguments have just been made references.
      if (const Object* set = model_.graph.find_handle(handle);
          set != nullptr && set->referenced_in == recording_.serial) {
        bound = {set->id(), set->reference};
        std::optional<uint32_t>& known = recording_.references[bound.reference].set_number;
        known = known.value_or(number);
      }
      place(point, number++, bound);
    }
  }

  // The descriptors are among the command's arguments, but for the immutable samplers.
  template <typename Push>
  void push(std::span<const Target> points, const Push& push) {
    for (const Target point : points) {
      place(point, push.set, {});
    }
    const Object* object = model_.graph.find_handle(push.layout);
    const auto* layout = object != nullptr ? object->get<const PipelineLayout>() : nullptr;
    if (layout == nullptr || push.set >= layout->sets.size() || !layout->sets[push.set]) {
      return;
    }
    for (const SetLayout::Binding& binding : layout->sets[push.set]->bindings) {
      for (const ObjectId id : binding.immutable_samplers) {
        if (Object* sampler = model_.graph.find(id)) {
          model_.graph.refer(seen_.dispatcher->share<Recording>(), *sampler, seen_.site);
        } else if (id != 0) {
          // Whether a shader uses that binding is not followed for a pushed set.
          model_.outcome.refused = true;
          model_.report(FindingKind::UseAfterDestroy, "",
                        {model_.graph.death_of(id, api::HandleType::VkSampler),
                         {.chain = {{object->named, {}}}}},
                        seen_.site, Severity::Warning);
        }
      }
    }
  }

  void draw() {
    const Target point = point_of(seen_.call.command);
    if (point >= recording_.bind_points.size() ||
        !std::exchange(recording_.bind_points[point].changed, false)) {
      return;
    }
    const Recording::BindPoint& bound = recording_.bind_points[point];
    for (const auto& [stage, shader] : bound.shaders) {
      if (!shader) {
        continue;
      }
      if (shader->follows_addresses) {
        refer_to_any_address(model_, seen_);
      }
      for (const auto& [number, used] : shader->sets) {
        if (number < bound.sets.size() && bound.sets[number].set != 0) {
          use_set(bound.sets[number], used);
        }
      }
    }
    for (const Recording::BoundSet& set : bound.sets) {
      if (set.set != 0 && recording_.references[set.reference].draws.empty()) {
        recording_.references[set.reference].draws.push_back({0, seen_.site});
      }
    }
  }

 private:
  Recording::BindPoint& change(Target point) {
    recording_.bind_points.resize(kTargets);
    recording_.bind_points[point].changed = true;
    return recording_.bind_points[point];
  }

  void place(Target point, uint32_t number, Recording::BoundSet bound) {
    if (number < kMostSets) {
      std::vector<Recording::BoundSet>& sets = change(point).sets;
      sets.resize(std::max<size_t>(sets.size(), number + 1));
      sets[number] = bound;
    }
  }

  template <typename Handle>
  void assign_use(std::shared_ptr<const ShaderUse>& use, Handle handle) {
    const Object* object = model_.graph.find_handle(handle);
    if (object == nullptr || object->get<const ShaderUse>() != use.get()) {
      use = object != nullptr ? object->share<const ShaderUse>() : nullptr;
    }
  }

  void use_set(Recording::BoundSet bound, const ShaderUse::Set& used) {
    Recording::Reference& reference = recording_.references[bound.reference];
    const uint64_t fresh = used.mask & ~reference.drawn_bindings;
    DescriptorSet* set = set_of(model_, bound.set);
    if (set != nullptr && reference.drawn_bindings == 0) {
      append_and_sweep(
          set->readers,
          {seen_.dispatcher->share<Recording>(), bound.reference, reference.site, Doubt::None},
          &Mark::is_retired);
    }
    if (fresh != 0) {
      reference.drawn_bindings |= fresh;
      reference.draws.push_back({fresh, seen_.site});
    }
    if (set == nullptr || recording_.invalid || (fresh == 0 && set->stale.empty())) {
      return;
    }
    for (const auto& [number, length] : used.lengths) {
      const SetLayout::Binding* binding = set->layout->from(number);
      if (binding == nullptr || binding->number != number || binding->is_partial()) {
        continue;
      }
      const Recording::LateBinding use{bound.reference, number, length, seen_.site};
      if (!binding->is_replaceable()) {
        model_.outcome.refused |= report_stale(model_, recording_, use, *set, *binding, seen_.site);
      } else if ((fresh & binding_bit(number)) != 0) {
        recording_.late_bindings.push_back(use);
      }
    }
  }

  Model& model_;
  const Observed& seen_;
  Recording& recording_;
};

}  // namespace

void track_bindings(Model& model, const Observed& seen) {
  // A template holds its bind point. Forgetting a set at all of them can only miss a fault.
  constexpr std::array kAll{Graphics, Compute, RayTracing, DataGraph};
  Binder binder(model, seen);
  switch (seen.command()) {
    case vkCmdBindPipeline: {
      const auto& bind = seen.arguments<args::vkCmdBindPipeline>();
      binder.bind_pipeline(bind.pipelineBindPoint, bind.pipeline);
      break;
    }
    case vkCmdBindPipelineShaderGroupNV:
      binder.bind_pipeline(seen.arguments<args::vkCmdBindPipelineShaderGroupNV>().pipelineBindPoint,
                           VK_NULL_HANDLE);
      break;
    case vkCmdBindShadersEXT:
      binder.bind_shaders(seen.arguments<args::vkCmdBindShadersEXT>());
      break;
    case vkCmdBindDescriptorSets: {
      const auto& bind = seen.arguments<args::vkCmdBindDescriptorSets>();
      binder.bind_sets(point_of(bind.pipelineBindPoint), bind);
      break;
    }
    case vkCmdBindDescriptorSets2:
      for (const auto& bind : api::items(
               seen.arguments<args::vkCmdBindDescriptorSets2>().pBindDescriptorSetsInfo, 1)) {
        for (const Target point : points_of(bind.stageFlags)) {
          binder.bind_sets(point, bind);
        }
      }
      break;
    case vkCmdPushDescriptorSet: {
      const auto& push = seen.arguments<args::vkCmdPushDescriptorSet>();
      binder.push(std::array{point_of(push.pipelineBindPoint)}, push);
      break;
    }
    case vkCmdPushDescriptorSet2:
      for (const auto& push :
           api::items(seen.arguments<args::vkCmdPushDescriptorSet2>().pPushDescriptorSetInfo, 1)) {
        binder.push(points_of(push.stageFlags), push);
      }
      break;
    case vkCmdPushDescriptorSetWithTemplate:
      binder.push(kAll, seen.arguments<args::vkCmdPushDescriptorSetWithTemplate>());
      break;
    case vkCmdPushDescriptorSetWithTemplate2:
      for (const auto& push : api::items(seen.arguments<args::vkCmdPushDescriptorSetWithTemplate2>()
                                             .pPushDescriptorSetWithTemplateInfo,
                                         1)) {
        binder.push(kAll, push);
      }
      break;
    default:
      if (seen.call.info().runs_shaders) {
        binder.draw();
      }
  }
}

bool check_late_bindings(Model& model, const Recording& recording, const Site& submit) {
  bool found = false;
  for (const Recording::LateBinding& used : recording.late_bindings) {
    const DescriptorSet* set = set_of(model, recording.references[used.reference].object);
    if (set != nullptr && !set->stale.empty()) {
      found |= report_stale(model, recording, used, *set, *set->layout->from(used.binding), submit);
    }
  }
  return found;
}

}  // namespace vkreel::lifetime
