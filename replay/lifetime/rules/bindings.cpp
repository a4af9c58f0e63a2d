// All that an ordinary descriptor holds is in use while work that binds its set is pending. What
// the shaders use decides whether a descriptor may be stale, and which draw a finding names.
#include "replay/lifetime/model/descriptor_set.h"
#include "replay/lifetime/model/shader_use.h"
#include "replay/lifetime/model/vuids.h"
#include "replay/lifetime/rules/rules.h"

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
                  const DescriptorSet& set, const SetLayout::Binding& binding, const CallSite& at) {
  const bool is_known = used.elements != ShaderUse::kUnknownLength;
  const uint32_t elements = is_known ? std::min(used.elements, binding.count) : binding.count;
  const auto stale = set.stale.lower_bound(SetLayout::key_of(binding.first));
  if (stale == set.stale.end() || stale->first >= SetLayout::key_of(binding.first + elements)) {
    return false;
  }
  const Recording::Reference& reference = recording.references[used.reference];
  Invalidation cause = *stale->second;
  cause.path.recorded = reference.site;
  cause.path.set_number = reference.set_number;
  cause.path.drawn = used.drawn;
  cause.path.command_buffer = recording.command_buffer;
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

[[gnu::always_inline]] inline Recording::BindPoint& change(Recording& recording, Target point) {
  if (recording.bind_points.empty()) [[unlikely]] {
    recording.bind_points.resize(kTargets);
  }
  recording.bind_points[point].changed = true;
  return recording.bind_points[point];
}

[[gnu::always_inline]] inline void place_set(Recording& recording, Target point, uint32_t number,
                                             Recording::BoundSet bound) {
  if (number < kMostSets) {
    std::vector<Recording::BoundSet>& sets = change(recording, point).sets;
    if (number >= sets.size()) [[unlikely]] {
      sets.resize(number + 1);
    }
    sets[number] = bound;
  }
}

template <typename Bind>
void place_sets(Model& model, Recording& recording, Target point, const Bind& bind) {
  uint32_t number = bind.firstSet;
  for (VkDescriptorSet handle : api::items(bind.pDescriptorSets, bind.descriptorSetCount)) {
    Recording::BoundSet bound;
    // The command's arguments have just been made references.
    if (const Object* set = model.graph.find(codec::id_of(handle));
        set != nullptr && set->referenced_in == recording.serial) {
      bound = {set->id(), set->reference};
      if (std::optional<uint32_t>& known = recording.references[bound.reference].set_number;
          !known) {
        known = number;
      }
    }
    place_set(recording, point, number++, bound);
  }
}

class Binder {
 public:
  Binder(Model& model, const ObservedCall& seen)
      : model_(model), seen_(seen), recording_(*seen.dispatcher->get<Recording>()) {}

  void bind_shaders(const args::vkCmdBindShadersEXT& bind) {
    for (uint32_t i = 0; bind.pStages != nullptr && i < bind.stageCount; ++i) {
      const auto stage = std::bit_floor(static_cast<VkShaderStageFlags>(bind.pStages[i]));
      for (const Target point : points_of(stage)) {
        auto& shaders = change(recording_, point).shaders;
        std::erase_if(shaders,
                      [&](auto& each) { return each.first == kPipeline || each.first == stage; });
        shaders.emplace_back(stage, bind.pShaders != nullptr ? codec::id_of(bind.pShaders[i]) : 0);
      }
    }
  }

  // The descriptors are among the command's arguments, but for the immutable samplers.
  template <typename Push>
  void push(std::span<const Target> points, const Push& push) {
    for (const Target point : points) {
      place_set(recording_, point, push.set, {});
    }
    const Object* object = model_.graph.find_handle(push.layout);
    const auto* layout = object != nullptr ? object->get<const PipelineLayout>() : nullptr;
    if (layout == nullptr || push.set >= layout->sets.size() || !layout->sets[push.set]) {
      return;
    }
    for (const SetLayout::Binding& binding : layout->sets[push.set]->bindings) {
      for (const ObjectId id : binding.immutable_samplers) {
        if (Object* sampler = model_.graph.find(id)) {
          model_.graph.add_reference(seen_.dispatcher->share<Recording>(), *sampler, seen_.site);
        } else if (id != 0) {
          // Whether a shader uses that binding is not followed for a pushed set.
          model_.outcome.is_unsafe = true;
          model_.report(FindingKind::UseAfterDestroy, "",
                        {model_.graph.destroyed_object(id, api::HandleType::VkSampler),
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
    for (const auto& [stage, id] : bound.shaders) {
      const Object* object = model_.graph.find(id);
      const auto* shader = object != nullptr ? object->get<const ShaderUse>() : nullptr;
      if (shader == nullptr) {
        continue;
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
  void use_set(Recording::BoundSet bound, const ShaderUse::Set& used) {
    Recording::Reference& reference = recording_.references[bound.reference];
    const uint64_t fresh = used.mask & ~reference.drawn_bindings;
    DescriptorSet* set = set_of(model_, bound.set);
    if (set != nullptr && reference.drawn_bindings == 0) {
      append_and_prune(set->readers,
                       {seen_.dispatcher->share<Recording>(), bound.reference, reference.site,
                        WarningReason::None},
                       &RecordingUse::is_retired);
    }
    if (fresh != 0) {
      reference.drawn_bindings |= fresh;
      reference.draws.push_back({fresh, seen_.site});
    }
    if (set == nullptr || recording_.invalidation || (fresh == 0 && set->stale.empty())) {
      return;
    }
    for (const auto& [number, length] : used.lengths) {
      const SetLayout::Binding* binding = set->layout->from(number);
      if (binding == nullptr || binding->number != number || binding->is_partial()) {
        continue;
      }
      const Recording::LateBinding use{bound.reference, number, length, seen_.site};
      if (!binding->is_replaceable()) {
        model_.outcome.is_unsafe |=
            report_stale(model_, recording_, use, *set, *binding, seen_.site);
      } else if ((fresh & binding_bit(number)) != 0) {
        recording_.late_bindings.push_back(use);
      }
    }
  }

  Model& model_;
  const ObservedCall& seen_;
  Recording& recording_;
};

}  // namespace

void bind_pipeline(Recording& recording, VkPipelineBindPoint point, ObjectId pipeline) {
  auto& shaders = change(recording, point_of(point)).shaders;
  if (shaders.size() != 1) [[unlikely]] {
    shaders.resize(1);
  }
  shaders[0] = {kPipeline, pipeline};
}

void bind_sets(Model& model, Recording& recording, const args::vkCmdBindDescriptorSets& bind) {
  place_sets(model, recording, point_of(bind.pipelineBindPoint), bind);
}

void run_shaders(Model& model, const ObservedCall& seen) { Binder(model, seen).draw(); }

void track_bindings(Model& model, const ObservedCall& seen) {
  // A template holds its bind point. Forgetting a set at all of them can only miss a fault.
  constexpr std::array kAll{Graphics, Compute, RayTracing, DataGraph};
  Binder binder(model, seen);
  Recording& recording = *seen.dispatcher->get<Recording>();
  switch (seen.command()) {
    case vkCmdBindPipeline: {
      const auto& bind = seen.arguments<args::vkCmdBindPipeline>();
      bind_pipeline(recording, bind.pipelineBindPoint, codec::id_of(bind.pipeline));
      break;
    }
    case vkCmdBindPipelineShaderGroupNV:
      bind_pipeline(recording,
                    seen.arguments<args::vkCmdBindPipelineShaderGroupNV>().pipelineBindPoint, 0);
      break;
    case vkCmdBindShadersEXT:
      binder.bind_shaders(seen.arguments<args::vkCmdBindShadersEXT>());
      break;
    case vkCmdBindDescriptorSets:
      bind_sets(model, recording, seen.arguments<args::vkCmdBindDescriptorSets>());
      break;
    case vkCmdBindDescriptorSets2:
      for (const auto& bind : api::items(
               seen.arguments<args::vkCmdBindDescriptorSets2>().pBindDescriptorSetsInfo, 1)) {
        for (const Target point : points_of(bind.stageFlags)) {
          place_sets(model, recording, point, bind);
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
      if (seen.call.info().runs_shaders()) {
        binder.draw();
      }
  }
}

bool check_late_bindings(Model& model, const Recording& recording, const CallSite& submit) {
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
