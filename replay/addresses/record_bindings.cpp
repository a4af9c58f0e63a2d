// Commands that bind shaders, descriptors, constants and buffers, or run other command buffers.
#include "replay/addresses/recorder.h"

namespace vkreel::addresses {
namespace {

using enum api::Command;
namespace args = api::args;

constexpr size_t kMaxNesting = 32;

}  // namespace

bool ActionRecorder::record_binding(api::Command command, const void* arguments) {
  const auto bind_vertices = [this](const auto& call) {
    for (VkBuffer buffer : api::items(call.pBuffers, call.bindingCount)) {
      read_as_data(buffer);
    }
  };
  switch (command) {
    case vkCmdPushConstants:
    case vkCmdPushConstants2:
      if (const auto& pushed = scanner_.pushed()) {
        common::for_each_bind_point(scanner_.pushed_stages(), [&](VkPipelineBindPoint point) {
          push_constants(bound_[common::bind_point_of(point)], *pushed);
        });
      }
      break;
    case vkCmdBindIndexBuffer:
      read_as_data(api::as<args::vkCmdBindIndexBuffer>(arguments).buffer);
      break;
    case vkCmdBindIndexBuffer2:
      read_as_data(api::as<args::vkCmdBindIndexBuffer2>(arguments).buffer);
      break;
    case vkCmdBindVertexBuffers:
      bind_vertices(api::as<args::vkCmdBindVertexBuffers>(arguments));
      break;
    case vkCmdBindVertexBuffers2:
      bind_vertices(api::as<args::vkCmdBindVertexBuffers2>(arguments));
      break;
    case vkCmdExecuteCommands: {
      const auto& call = api::as<args::vkCmdExecuteCommands>(arguments);
      for (VkCommandBuffer secondary : api::items(call.pCommandBuffers, call.commandBufferCount)) {
        execute_secondary(secondary);
      }
      break;
    }
    default:
      return common::for_each_bind(command, arguments, [this](const auto& each) { bind(each); });
  }
  return true;
}

void ActionRecorder::bind(const common::ShaderBind& shader) {
  BindPointState& bound = bound_[shader.point];
  bound.shaders.replace(shader.stage) = context_.shaders.find(shader.object);
  bound.state.pipeline = static_cast<ObjectId>(shader.object);
  bound.has_changed = true;
}

BoundState::Set& ActionRecorder::change_set(common::BindPoint point, uint64_t number) {
  std::vector<BoundState::Set>& sets = bound_[point].state.sets;
  number = std::min<uint64_t>(number, common::kMaxBoundSets);
  sets.resize(std::max<size_t>(sets.size(), number + 1));
  bound_[point].has_changed = true;
  return sets[number];
}

void ActionRecorder::bind(const common::SetsBind& sets) {
  std::span<const uint32_t> offsets = sets.dynamic_offsets;
  uint64_t number = sets.first_set;
  for (VkDescriptorSet handle : sets.sets) {
    BoundState::Set& slot = change_set(sets.point, number++);
    slot.set = context_.sets.find(handle);
    const auto own = slot.set ? slot.set->layout->take_dynamic_offsets(offsets) : offsets.first(0);
    slot.dynamic_offsets.assign(own.begin(), own.end());
  }
}

void ActionRecorder::bind(const common::SetPush& push) {
  BoundState::Set& slot = change_set(context_.sets.bind_point_of(push), push.set);
  slot = {context_.sets.apply(push, slot.set.get()), {}};
}

void ActionRecorder::push_constants(BindPointState& bound, const AddressScanner::Change& pushed) {
  CandidateMap& constants = bound.state.constants;
  if (!pushed.has_candidates && constants.empty()) {
    return;
  }
  bound.has_changed = true;
  erase_overlapping(constants, pushed.range, [](const AddressCandidate&) { return true; });
  for_each_overlapping(scanner_.candidates(pushed.storage), pushed.range,
                       [&](const AddressCandidate& each) {
                         constants.emplace(each.offset, each);
                         if (!each.is_unlikely) {
                           unread_constants_[each.target] = each;
                         }
                       });
}

// Nesting can multiply the work at each level, so a nested secondary is paid for from the budget.
void ActionRecorder::execute_secondary(VkCommandBuffer commands) {
  const auto& secondary = find_or_empty(context_.recordings, codec::id_of(commands));
  if (!secondary || secondary->depth >= kMaxNesting) {
    return;
  }
  recording_.depth = std::max(recording_.depth, secondary->depth + 1);
  add_write([secondary](DeviceSimulator& simulator) {
    if (secondary->depth == 0 || simulator.spend(secondary->actions.size())) {
      secondary->run(simulator);
    }
  });
}

}  // namespace vkreel::addresses
