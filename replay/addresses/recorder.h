// Turns one vkCmd* call into the actions of a recording. Each family of commands has a file.
#pragma once

#include "replay/addresses/command_buffers.h"

namespace vkreel::addresses {

enum Point : uint8_t { Graphics, Compute, Rays };

constexpr VkShaderStageFlags kRayStages =
    VK_SHADER_STAGE_RAYGEN_BIT_KHR | VK_SHADER_STAGE_ANY_HIT_BIT_KHR |
    VK_SHADER_STAGE_CLOSEST_HIT_BIT_KHR | VK_SHADER_STAGE_MISS_BIT_KHR |
    VK_SHADER_STAGE_INTERSECTION_BIT_KHR | VK_SHADER_STAGE_CALLABLE_BIT_KHR;
constexpr std::array<VkShaderStageFlags, 3> kStagesOfPoint{
    ~(kRayStages | VK_SHADER_STAGE_COMPUTE_BIT), VK_SHADER_STAGE_COMPUTE_BIT, kRayStages};

inline VkShaderStageFlags stages_of(VkPipelineBindPoint point) {
  return point == VK_PIPELINE_BIND_POINT_GRAPHICS          ? kStagesOfPoint[Graphics]
         : point == VK_PIPELINE_BIND_POINT_COMPUTE         ? kStagesOfPoint[Compute]
         : point == VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR ? kStagesOfPoint[Rays]
                                                           : 0;
}

inline Point point_of(VkShaderStageFlags stages) {
  return (stages & kRayStages) != 0                    ? Rays
         : (stages & VK_SHADER_STAGE_COMPUTE_BIT) != 0 ? Compute
                                                       : Graphics;
}

class ActionRecorder {
 public:
  ActionRecorder(CommandBuffers& commands, RecordedActions& recording, const trace::Call& call,
                 const codec::Decoded& decoded)
      : commands_(commands),
        scanner_(commands.scanner_),
        sets_(commands.sets_),
        shaders_(commands.shaders_),
        layouts_(commands.layouts_),
        images_(commands.images_),
        classifies_(commands.classifies_),
        recording_(recording),
        command_(call.info().canonical),
        arguments_(decoded.value),
        handles_(decoded.handles) {}

 protected:
  template <typename Arguments>
  const Arguments& get() const {
    return api::as<Arguments>(arguments_);
  }

  void add(std::function<void(DeviceSimulator&)> action) {
    recording_.actions.push_back({scanner_.origin(), std::move(action)});
  }

  template <typename Handle>
  BufferRegion region(Handle buffer, uint64_t offset) const {
    return scanner_.region_of(codec::id_of(buffer), offset);
  }

  void read_as_data(const BufferRegion& from, uint64_t size, CandidateUse verdict) {
    if (classifies_) {
      add([=](DeviceSimulator& work) { work.classify(strided_range(from, size), verdict); });
    }
  }

  template <typename Info>
  static std::span<const Info> one(const Info* info) {
    return api::items(info, 1);
  }

  // What was there may be different for the next draw, with the same things bound.
  void add_write(std::function<void(DeviceSimulator&)> action) {
    recording_.changed.fill(true);
    add(std::move(action));
  }

  const CommandBuffers& commands_;
  const AddressScanner& scanner_;
  DescriptorSets& sets_;
  const PipelineShaders& shaders_;
  const CommandBuffers::Layouts& layouts_;
  const CommandBuffers::Images& images_;
  bool classifies_;
  RecordedActions& recording_;
  api::Command command_;
  void* arguments_;
  std::span<const codec::HandleUse> handles_;
};

// The first three return false for a command of another family. The last takes all the rest.
bool record_binding(const ActionRecorder& recorder);
bool record_transfer(const ActionRecorder& recorder);
bool record_acceleration_structure(const ActionRecorder& recorder);
void record_shader_work(const ActionRecorder& recorder);

}  // namespace vkreel::addresses
