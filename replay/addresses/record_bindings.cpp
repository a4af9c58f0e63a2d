// Commands that bind shaders, descriptors, constants and buffers, or run other command buffers.
#include "replay/addresses/recorder.h"

namespace vkreel::addresses {
namespace {

using enum api::Command;
using codec::id_of;
namespace args = api::args;

constexpr size_t kDeepestNesting = 32;
constexpr uint32_t kMostSets = 64;

class BindingRecorder : ActionRecorder {
 public:
  explicit BindingRecorder(const ActionRecorder& recorder) : ActionRecorder(recorder) {}

  bool record() {
    switch (command_) {
      case vkCmdBindPipeline: {
        const auto& bind = get<args::vkCmdBindPipeline>();
        bind_program(stages_of(bind.pipelineBindPoint), id_of(bind.pipeline));
        break;
      }
      case vkCmdBindPipelineShaderGroupNV: {
        const auto& bind = get<args::vkCmdBindPipelineShaderGroupNV>();
        bind_program(stages_of(bind.pipelineBindPoint), id_of(bind.pipeline));
        break;
      }
      case vkCmdBindShadersEXT: {
        const auto& bind = get<args::vkCmdBindShadersEXT>();
        for (uint32_t i = 0; bind.pStages != nullptr && i < bind.stageCount; ++i) {
          bind_program(bind.pStages[i], bind.pShaders != nullptr ? id_of(bind.pShaders[i]) : 0);
        }
        break;
      }
      case vkCmdBindDescriptorSets: {
        const auto& bind = get<args::vkCmdBindDescriptorSets>();
        bind_sets(stages_of(bind.pipelineBindPoint), bind);
        break;
      }
      case vkCmdBindDescriptorSets2:
        for (const auto& info :
             one(get<args::vkCmdBindDescriptorSets2>().pBindDescriptorSetsInfo)) {
          bind_sets(info.stageFlags, info);
        }
        break;
      case vkCmdPushDescriptorSet: {
        const auto& info = get<args::vkCmdPushDescriptorSet>();
        push_set(stages_of(info.pipelineBindPoint), info, info.pDescriptorWrites);
        break;
      }
      case vkCmdPushDescriptorSet2:
        for (const auto& info : one(get<args::vkCmdPushDescriptorSet2>().pPushDescriptorSetInfo)) {
          push_set(info.stageFlags, info, info.pDescriptorWrites);
        }
        break;
      case vkCmdPushDescriptorSetWithTemplate:
        push_template(get<args::vkCmdPushDescriptorSetWithTemplate>());
        break;
      case vkCmdPushDescriptorSetWithTemplate2:
        for (const auto& info : one(get<args::vkCmdPushDescriptorSetWithTemplate2>()
                                        .pPushDescriptorSetWithTemplateInfo)) {
          push_template(info);
        }
        break;
      case vkCmdPushConstants: push_constants(get<args::vkCmdPushConstants>().stageFlags); break;
      case vkCmdPushConstants2:
        for (const auto& info : one(get<args::vkCmdPushConstants2>().pPushConstantsInfo)) {
          push_constants(info.stageFlags);
        }
        break;
      case vkCmdBindIndexBuffer:
        read_as_data(region(get<args::vkCmdBindIndexBuffer>().buffer, 0), UINT64_MAX,
                     CandidateUse::Data);
        break;
      case vkCmdBindIndexBuffer2:
        read_as_data(region(get<args::vkCmdBindIndexBuffer2>().buffer, 0), UINT64_MAX,
                     CandidateUse::Data);
        break;
      case vkCmdBindVertexBuffers: bind_vertices(get<args::vkCmdBindVertexBuffers>()); break;
      case vkCmdBindVertexBuffers2: bind_vertices(get<args::vkCmdBindVertexBuffers2>()); break;
      case vkCmdExecuteCommands: execute_secondaries(); break;
      case vkCmdWaitEvents:
      case vkCmdWaitEvents2: recording_.waits_for_event = true; break;
      default: return false;
    }
    return true;
  }

 private:
  void change(VkShaderStageFlags stages, const std::function<void(BoundState&)>& edit) {
    for (size_t point = 0; point < kStagesOfPoint.size(); ++point) {
      if ((stages & kStagesOfPoint[point]) != 0) {
        recording_.changed[point] = true;
        edit(recording_.bound[point]);
      }
    }
  }

  void bind_program(VkShaderStageFlags stages, ObjectId id) {
    change(stages, [&](BoundState& bound) {
      std::erase_if(bound.shaders, [&](const auto& each) { return (each.first & stages) != 0; });
      bound.pipeline = id;
      if (auto program = shaders_.find(id)) {
        bound.shaders.emplace_back(stages, std::move(program));
      }
    });
  }

  static BoundState::Set& set_at(BoundState& bound, uint64_t number) {
    number = std::min<uint64_t>(number, kMostSets);
    bound.sets.resize(std::max<size_t>(bound.sets.size(), number + 1));
    return bound.sets[number];
  }

  void bind_sets(VkShaderStageFlags stages, const auto& info) {
    change(stages, [&](BoundState& bound) {
      auto offsets = api::items(info.pDynamicOffsets, info.dynamicOffsetCount);
      uint64_t number = info.firstSet;
      for (VkDescriptorSet handle : api::items(info.pDescriptorSets, info.descriptorSetCount)) {
        auto set = sets_.find(handle);
        const auto own =
            offsets.first(std::min<size_t>(offsets.size(), set ? set->layout->dynamic_offsets : 0));
        offsets = offsets.subspan(own.size());
        set_at(bound, number++) = {std::move(set), {own.begin(), own.end()}};
      }
    });
  }

  void push_set(VkShaderStageFlags stages, const auto& info, const void* writes) {
    change(stages, [&](BoundState& bound) {
      BoundState::Set& slot = set_at(bound, info.set);
      slot = {sets_.push(slot.set.get(), info.layout, info.set, writes), {}};
    });
  }

  void push_template(const auto& info) {
    push_set(stages_of(sets_.bind_point(info.descriptorUpdateTemplate)), info, info.pData);
  }

  void push_constants(VkShaderStageFlags stages) {
    const std::optional<AddressScanner::Change>& pushed = scanner_.pushed();
    if (!pushed) {
      return;
    }
    for (size_t point = 0; point < kStagesOfPoint.size(); ++point) {
      CandidateMap& constants = recording_.bound[point].constants;
      if ((stages & kStagesOfPoint[point]) != 0 && (pushed->has_candidates || !constants.empty())) {
        recording_.changed[point] = true;
        erase_overlapping(constants, pushed->range, [](const AddressCandidate&) { return true; });
        for_each_overlapping(scanner_.candidates(pushed->storage), pushed->range,
                             [&](const AddressCandidate& each) {
                               constants.emplace(each.offset, each);
                               if (!each.is_unlikely) {
                                 recording_.unread_constants[each.target] = each;
                               }
                             });
      }
    }
  }

  void bind_vertices(const auto& bind) {
    for (VkBuffer buffer : api::items(bind.pBuffers, bind.bindingCount)) {
      read_as_data(region(buffer, 0), UINT64_MAX, CandidateUse::Data);
    }
  }

  void execute_secondaries() {
    const auto& call = get<args::vkCmdExecuteCommands>();
    for (VkCommandBuffer handle : api::items(call.pCommandBuffers, call.commandBufferCount)) {
      if (const auto secondary = commands_.find(handle);
          secondary && secondary->depth < kDeepestNesting) {
        recording_.depth = std::max(recording_.depth, secondary->depth + 1);
        recording_.waits_for_event |= secondary->waits_for_event;
        add_write([secondary](DeviceSimulator& work) {
          if (secondary->depth == 0 || work.spend(secondary->actions.size())) {
            secondary->run(work);
          }
        });
      }
    }
  }
};

}  // namespace

bool record_binding(const ActionRecorder& recorder) { return BindingRecorder(recorder).record(); }

}  // namespace vkreel::addresses
