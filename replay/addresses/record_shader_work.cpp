// Commands that run shaders, or take their parameters from memory.
#include "replay/addresses/arguments.h"
#include "replay/addresses/recorder.h"

namespace vkreel::addresses {
namespace {

using enum api::Command;
using codec::id_of;
namespace args = api::args;

class ShaderWorkRecorder : ActionRecorder {
 public:
  explicit ShaderWorkRecorder(const ActionRecorder& recorder) : ActionRecorder(recorder) {}

  void record() {
    switch (command_) {
      case vkCmdTraceRaysKHR: trace_rays_by_address(get<args::vkCmdTraceRaysKHR>()); break;
      case vkCmdTraceRaysIndirectKHR:
        trace_rays_by_address(get<args::vkCmdTraceRaysIndirectKHR>());
        break;
      case vkCmdTraceRaysIndirect2KHR:
        launch(Rays, [bound = recording_.bound[Rays],
                      place = scanner_.region_at(
                          get<args::vkCmdTraceRaysIndirect2KHR>().indirectDeviceAddress)](
                         DeviceSimulator& work) {
          BoundState with_tables = bound;
          add_indirect_tables(work, place, {}, with_tables);
          run_shaders(work, with_tables);
        });
        break;
      case vkCmdTraceRaysNV: {
        const auto& call = get<args::vkCmdTraceRaysNV>();
        trace_rays(
            {{region(call.raygenShaderBindingTableBuffer, call.raygenShaderBindingOffset), {}},
             {region(call.missShaderBindingTableBuffer, call.missShaderBindingOffset),
              StridedOffsets::array(call.missShaderBindingStride)},
             {region(call.hitShaderBindingTableBuffer, call.hitShaderBindingOffset),
              StridedOffsets::array(call.hitShaderBindingStride)},
             {region(call.callableShaderBindingTableBuffer, call.callableShaderBindingOffset),
              StridedOffsets::array(call.callableShaderBindingStride)}});
        break;
      }
      case vkCmdExecuteGeneratedCommandsEXT:
        generate<args::vkCmdExecuteGeneratedCommandsEXT>();
        break;
      case vkCmdExecuteGeneratedCommandsNV:
        generate<args::vkCmdExecuteGeneratedCommandsNV>();
        break;
      case vkCmdPreprocessGeneratedCommandsEXT:
        generate<args::vkCmdPreprocessGeneratedCommandsEXT>();
        break;
      case vkCmdPreprocessGeneratedCommandsNV:
        generate<args::vkCmdPreprocessGeneratedCommandsNV>();
        break;
      default: record_other(); break;
    }
  }

 private:
  void record_other() {
    const std::string_view name = api::describe(command_).name;
    if (api::describe(command_).runs_shaders()) {
      for (const codec::HandleUse& use : handles_) {
        if (use.type == api::HandleType::VkBuffer) {
          read_as_data(scanner_.region_of(use.id), UINT64_MAX, CandidateUse::Data);
        }
      }
      run(name.starts_with("vkCmdDispatch") ? Compute : Graphics);
    } else if (takes_address(command_) && (name.find("Indirect") != std::string_view::npos ||
                                           name.find("Structure") != std::string_view::npos)) {
      // Indirect copies and builds, and serialised structures, whose addresses are in memory.
      for_each_address(command_, arguments_, [this](uint64_t& address) {
        add([from = scanner_.region_at(address)](DeviceSimulator& work) { work.use_all(from); });
      });
    }
  }

  static bool reads_constants(const BoundState& bound) {
    return std::ranges::any_of(bound.shaders, [](const auto& each) {
      return std::ranges::any_of(*each.second, [](const auto& stage) {
        return std::ranges::count(stage->module->use.roots, PointerUse::Source::PushConstants,
                                  &PointerUse::Root::source) > 0;
      });
    });
  }

  void launch(Point point, std::function<void(DeviceSimulator&)> action) {
    if (!recording_.unread_constants.empty() && reads_constants(recording_.bound[point])) {
      recording_.unread_constants.clear();
    }
    add_write(std::move(action));
  }

  // Draws have no barriers between them, so one that changes nothing sees what the last did.
  void run(Point point) {
    if ((point != Graphics || recording_.changed[point]) &&
        !recording_.bound[point].shaders.empty()) {
      launch(point, [bound = recording_.bound[point]](DeviceSimulator& work) {
        run_shaders(work, bound);
      });
      recording_.changed[point] = false;
    }
  }

  void trace_rays(std::vector<BoundState::ShaderBindingTable> tables) {
    BoundState bound = recording_.bound[Rays];
    bound.tables = std::move(tables);
    launch(Rays, [bound = std::move(bound)](DeviceSimulator& work) { run_shaders(work, bound); });
  }

  void trace_rays_by_address(const auto& call) {
    std::vector<BoundState::ShaderBindingTable> tables;
    for (const auto* table : {call.pRaygenShaderBindingTable, call.pMissShaderBindingTable,
                              call.pHitShaderBindingTable, call.pCallableShaderBindingTable}) {
      if (table != nullptr && table->size != 0) {
        const uint64_t stride = std::max<uint64_t>(table->stride, 1);
        tables.push_back({scanner_.region_at(table->deviceAddress),
                          StridedOffsets::array(table->stride, (table->size - 1) / stride + 1)});
      }
    }
    trace_rays(std::move(tables));
  }

  void generate(ObjectId layout, Point point, std::vector<BufferRegion> streams, uint64_t sequences,
                ObjectId more_shaders) {
    const auto found = layouts_.find(layout);
    if (found == layouts_.end()) {
      return;
    }
    BoundState bound = recording_.bound[point];
    if (auto program = shaders_.find(more_shaders)) {
      bound.shaders.emplace_back(VK_SHADER_STAGE_ALL, std::move(program));
    }
    launch(point, [=, tokens = found->second, streams = std::move(streams),
                   bound = std::move(bound), &programs = shaders_](DeviceSimulator& work) {
      tokens->run(work, programs, streams, sequences, bound);
    });
  }

  void generate(const VkGeneratedCommandsInfoNV& info) {
    std::vector<BufferRegion> streams;
    for (const auto& stream : api::items(info.pStreams, info.streamCount)) {
      streams.push_back(region(stream.buffer, stream.offset));
    }
    generate(id_of(info.indirectCommandsLayout), point_of(stages_of(info.pipelineBindPoint)),
             std::move(streams),
             info.sequencesIndexBuffer != VK_NULL_HANDLE ? UINT64_MAX : info.sequencesCount,
             id_of(info.pipeline));
  }

  void generate(const VkGeneratedCommandsInfoEXT& info) {
    generate(id_of(info.indirectCommandsLayout), point_of(info.shaderStages),
             {scanner_.region_at(info.indirectAddress)}, info.maxSequenceCount,
             id_of(info.indirectExecutionSet));
  }

  template <typename Arguments>
  void generate() {
    for (const auto& info : one(get<Arguments>().pGeneratedCommandsInfo)) {
      generate(info);
    }
  }
};

}  // namespace

void record_shader_work(const ActionRecorder& recorder) { ShaderWorkRecorder(recorder).record(); }

}  // namespace vkreel::addresses
