// Draws, dispatches, launches of rays and generated commands.
#include "replay/addresses/recorder.h"

namespace vkreel::addresses {
namespace {

using enum api::Command;
using codec::id_of;
using common::BindPoint;
namespace args = api::args;

std::vector<BoundState::ShaderBindingTable> tables_of(const AddressScanner& scanner,
                                                      const auto& call) {
  std::vector<BoundState::ShaderBindingTable> tables;
  for (const auto* table : {call.pRaygenShaderBindingTable, call.pMissShaderBindingTable,
                            call.pHitShaderBindingTable, call.pCallableShaderBindingTable}) {
    if (table != nullptr && table->size != 0) {
      const uint64_t stride = std::max<uint64_t>(table->stride, 1);
      tables.push_back({scanner.region_at(table->deviceAddress),
                        StridedOffsets::array(table->stride, (table->size - 1) / stride + 1)});
    }
  }
  return tables;
}

template <typename Slots>
bool any_has(const Slots& shaders, bool ShaderStages::* property) {
  return std::ranges::any_of(
      shaders, [&](const auto& slot) { return slot.shader && *slot.shader.*property; });
}

}  // namespace

bool ActionRecorder::record_shader_work(api::Command command, const void* arguments) {
  switch (command) {
    case vkCmdTraceRaysKHR:
      launch(BindPoint::RayTracing,
             tables_of(scanner_, api::as<args::vkCmdTraceRaysKHR>(arguments)));
      return true;
    case vkCmdTraceRaysIndirectKHR:
      launch(BindPoint::RayTracing,
             tables_of(scanner_, api::as<args::vkCmdTraceRaysIndirectKHR>(arguments)));
      return true;
    case vkCmdTraceRaysIndirect2KHR: {
      const auto& call = api::as<args::vkCmdTraceRaysIndirect2KHR>(arguments);
      add_write([bound = snapshot(BindPoint::RayTracing),
                 parameters =
                     scanner_.region_at(call.indirectDeviceAddress)](DeviceSimulator& simulator) {
        BoundState with_tables = bound;
        add_indirect_tables(simulator, parameters, {}, with_tables);
        run_shaders(simulator, with_tables);
      });
      return true;
    }
    case vkCmdTraceRaysNV: {
      const auto& call = api::as<args::vkCmdTraceRaysNV>(arguments);
      launch(BindPoint::RayTracing,
             {{region(call.raygenShaderBindingTableBuffer, call.raygenShaderBindingOffset), {}},
              {region(call.missShaderBindingTableBuffer, call.missShaderBindingOffset),
               StridedOffsets::array(call.missShaderBindingStride)},
              {region(call.hitShaderBindingTableBuffer, call.hitShaderBindingOffset),
               StridedOffsets::array(call.hitShaderBindingStride)},
              {region(call.callableShaderBindingTableBuffer, call.callableShaderBindingOffset),
               StridedOffsets::array(call.callableShaderBindingStride)}});
      return true;
    }
    default: break;
  }
  const api::CommandInfo& info = api::describe(command);
  if (info.is_about(api::Topic::GeneratedCommands)) {
    if (const auto commands = common::generated_commands_of(command, arguments)) {
      generate(*commands);
    }
  } else if (info.runs_shaders()) {
    draw_or_dispatch(command, arguments);
  }
  return info.runs_shaders();
}

void ActionRecorder::draw_or_dispatch(api::Command command, const void* arguments) {
  // The buffers that such a command names hold its parameters.
  if (context_.classifies) {
    for (const api::Field& field : api::arguments_of(command).fields) {
      if (field.kind == api::Kind::Handle && field.shape == api::Shape::Value &&
          static_cast<api::HandleType>(field.type) == api::HandleType::VkBuffer) {
        read_as_data(api::load<VkBuffer>(api::address_of(field, arguments)));
      }
    }
  }
  // Draws have no barriers between them, so a draw after no change sees what the last one saw.
  const BindPoint point = api::describe(command).bind_point;
  BindPointState& bound = bound_[point];
  if (point == BindPoint::Graphics && !bound.has_changed) {
    return;
  }
  if (context_.classifies || any_has(bound.shaders, &ShaderStages::may_use_addresses)) {
    launch(point);
  } else {
    note_constants_read(point);
  }
  bound.has_changed = false;
}

void ActionRecorder::note_constants_read(BindPoint point) {
  if (!unread_constants_.empty() &&
      any_has(bound_[point].shaders, &ShaderStages::reads_push_constants)) {
    unread_constants_.clear();
  }
}

// What is bound, for an action that runs its shaders.
BoundState ActionRecorder::snapshot(BindPoint point) {
  note_constants_read(point);
  BoundState state = bound_[point].state;
  for (const auto& [stage, shader] : bound_[point].shaders) {
    if (shader) {
      state.shaders.push_back(shader);
    }
  }
  return state;
}

void ActionRecorder::launch(BindPoint point, std::vector<BoundState::ShaderBindingTable> tables) {
  BoundState bound = snapshot(point);
  bound.tables = std::move(tables);
  add_write(
      [bound = std::move(bound)](DeviceSimulator& simulator) { run_shaders(simulator, bound); });
}

void ActionRecorder::generate(const common::GeneratedCommands& commands) {
  const auto& layout = find_or_empty(context_.layouts, commands.layout);
  if (!layout) {
    return;
  }
  BoundState bound = snapshot(commands.point);
  for (const ObjectId source : {id_of(commands.execution_set), id_of(commands.pipeline)}) {
    if (const auto& stages = context_.shaders.find(source)) {
      bound.shaders.push_back(stages);
    }
  }
  std::vector<BufferRegion> streams;
  uint64_t sequences = 0;
  if (const VkGeneratedCommandsInfoEXT* ext = commands.ext) {
    streams = {scanner_.region_at(ext->indirectAddress)};
    sequences = ext->maxSequenceCount;
  } else if (const VkGeneratedCommandsInfoNV* nv = commands.nv) {
    for (const auto& stream : api::items(nv->pStreams, nv->streamCount)) {
      streams.push_back(region(stream.buffer, stream.offset));
    }
    // An index buffer may pick any sequence.
    sequences = nv->sequencesIndexBuffer != VK_NULL_HANDLE ? UINT64_MAX : nv->sequencesCount;
  }
  add_write([layout, &shaders = context_.shaders, streams = std::move(streams), sequences,
             bound = std::move(bound)](DeviceSimulator& simulator) {
    layout->run(simulator, shaders, streams, sequences, bound);
  });
}

}  // namespace vkreel::addresses
