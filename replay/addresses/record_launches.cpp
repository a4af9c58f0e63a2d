// Commands that run shaders, or take their parameters from memory.
#include "replay/addresses/arguments.h"
#include "replay/addresses/recorder.h"

namespace vkreel::addresses {
namespace {

using enum api::Command;
using codec::id_of;
namespace args = api::args;

class LaunchRecorder : Recorder {
 public:
  explicit LaunchRecorder(const Recorder& recorder) : Recorder(recorder) {}

  void record() {
    switch (command_) {
      case vkCmdTraceRaysKHR: trace_rays_by_address(get<args::vkCmdTraceRaysKHR>()); break;
      case vkCmdTraceRaysIndirectKHR:
        trace_rays_by_address(get<args::vkCmdTraceRaysIndirectKHR>());
        break;
      case vkCmdTraceRaysIndirect2KHR:
        launch(Rays,
               [bound = recording_.bound[Rays],
                place = scanner_.region_at(
                    get<args::vkCmdTraceRaysIndirect2KHR>().indirectDeviceAddress)](Work& work) {
                 Bindings with_tables = bound;
                 add_indirect_tables(work, place, {}, with_tables);
                 run_shaders(work, with_tables);
               });
        break;
      case vkCmdTraceRaysNV: {
        const auto& call = get<args::vkCmdTraceRaysNV>();
        trace_rays(
            {{region(call.raygenShaderBindingTableBuffer, call.raygenShaderBindingOffset), {}},
             {region(call.missShaderBindingTableBuffer, call.missShaderBindingOffset),
              Pattern::array(call.missShaderBindingStride)},
             {region(call.hitShaderBindingTableBuffer, call.hitShaderBindingOffset),
              Pattern::array(call.hitShaderBindingStride)},
             {region(call.callableShaderBindingTableBuffer, call.callableShaderBindingOffset),
              Pattern::array(call.callableShaderBindingStride)}});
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
          read_as_data(scanner_.region_of(use.id), UINT64_MAX, Verdict::Data);
        }
      }
      run(name.starts_with("vkCmdDispatch") ? Compute : Graphics);
    } else if (takes_address(command_) && (name.find("Indirect") != std::string_view::npos ||
                                           name.find("Structure") != std::string_view::npos)) {
      // Indirect copies and builds, and serialised structures, whose addresses are in memory.
      for_each_address(command_, arguments_, [this](uint64_t& address) {
        add([from = scanner_.region_at(address)](Work& work) { work.use_all(from); });
      });
    }
  }

  static bool reads_constants(const Bindings& bound) {
    return std::ranges::any_of(bound.programs, [](const auto& each) {
      return std::ranges::any_of(*each.second, [](const auto& stage) {
        return std::ranges::count(stage->module->use.roots, PointerUse::Source::PushConstants,
                                  &PointerUse::Root::source) > 0;
      });
    });
  }

  void launch(Point point, std::function<void(Work&)> action) {
    if (!recording_.unread_constants.empty() && reads_constants(recording_.bound[point])) {
      recording_.unread_constants.clear();
    }
    add_write(std::move(action));
  }

  // Draws have no barriers between them, so one that changes nothing sees what the last did.
  void run(Point point) {
    if ((point != Graphics || recording_.changed[point]) &&
        !recording_.bound[point].programs.empty()) {
      launch(point, [bound = recording_.bound[point]](Work& work) { run_shaders(work, bound); });
      recording_.changed[point] = false;
    }
  }

  void trace_rays(std::vector<Bindings::Table> tables) {
    Bindings bound = recording_.bound[Rays];
    bound.tables = std::move(tables);
    launch(Rays, [bound = std::move(bound)](Work& work) { run_shaders(work, bound); });
  }

  void trace_rays_by_address(const auto& call) {
    std::vector<Bindings::Table> tables;
    for (const auto* table : {call.pRaygenShaderBindingTable, call.pMissShaderBindingTable,
                              call.pHitShaderBindingTable, call.pCallableShaderBindingTable}) {
      if (table != nullptr && table->size != 0) {
        const uint64_t stride = std::max<uint64_t>(table->stride, 1);
        tables.push_back({scanner_.region_at(table->deviceAddress),
                          Pattern::array(table->stride, (table->size - 1) / stride + 1)});
      }
    }
    trace_rays(std::move(tables));
  }

  void generate(ObjectId layout, Point point, std::vector<Region> streams, uint64_t sequences,
                ObjectId more_shaders) {
    const auto found = layouts_.find(layout);
    if (found == layouts_.end()) {
      return;
    }
    Bindings bound = recording_.bound[point];
    if (auto program = programs_.find(more_shaders)) {
      bound.programs.emplace_back(VK_SHADER_STAGE_ALL, std::move(program));
    }
    launch(point, [=, tokens = found->second, streams = std::move(streams),
                   bound = std::move(bound), &programs = programs_](Work& work) {
      tokens->run(work, programs, streams, sequences, bound);
    });
  }

  void generate(const VkGeneratedCommandsInfoNV& info) {
    std::vector<Region> streams;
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

void record_launch(const Recorder& recorder) { LaunchRecorder(recorder).record(); }

}  // namespace vkreel::addresses
