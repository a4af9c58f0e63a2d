#include "replay/relocation/preprocess_buffers.h"

namespace vkreel::replay {
namespace {

using enum api::Command;
namespace args = api::args;

}  // namespace

bool PreprocessBuffers::handle(const ReplayCall& step) {
  switch (step.command()) {
    case vkCmdExecuteGeneratedCommandsEXT:
      resize(step,
             edit(step.arguments<args::vkCmdExecuteGeneratedCommandsEXT>().pGeneratedCommandsInfo));
      return false;
    case vkCmdExecuteGeneratedCommandsNV:
      resize(step,
             edit(step.arguments<args::vkCmdExecuteGeneratedCommandsNV>().pGeneratedCommandsInfo));
      return false;
    case vkCmdPreprocessGeneratedCommandsEXT:
      resize(
          step,
          edit(step.arguments<args::vkCmdPreprocessGeneratedCommandsEXT>().pGeneratedCommandsInfo));
      return false;
    case vkCmdPreprocessGeneratedCommandsNV:
      resize(
          step,
          edit(step.arguments<args::vkCmdPreprocessGeneratedCommandsNV>().pGeneratedCommandsInfo));
      return false;
    case vkCreateComputePipelines: resize_pipeline_buffers(step); return false;

    case vkGetGeneratedCommandsMemoryRequirementsEXT:
      preprocess_.query(
          step,
          step.arguments<args::vkGetGeneratedCommandsMemoryRequirementsEXT>().pMemoryRequirements);
      return true;
    case vkGetGeneratedCommandsMemoryRequirementsNV:
      preprocess_.query(
          step,
          step.arguments<args::vkGetGeneratedCommandsMemoryRequirementsNV>().pMemoryRequirements);
      return true;
    case vkGetPipelineIndirectMemoryRequirementsNV:
      pipelines_.query(
          step,
          step.arguments<args::vkGetPipelineIndirectMemoryRequirementsNV>().pMemoryRequirements);
      return true;
    default: return false;
  }
}

OwnBuffers::Room PreprocessBuffers::replacement_for(const ReplayCall& step,
                                                    const AddressTranslator::BufferOffset& place,
                                                    VkFlags64 usage,
                                                    const VkMemoryRequirements& needs) {
  OwnBuffers::Room& room = replacements_[place.buffer][{place.offset, needs.size}];
  if (room.buffer == VK_NULL_HANDLE) {
    room = buffers_.take(place.buffer, *step.device, usage, needs);
  }
  step.state.note_substitution("generated commands given a preprocess buffer of the replay's own");
  return room;
}

void PreprocessBuffers::resize(const ReplayCall& step, VkGeneratedCommandsInfoNV& info) {
  if (preprocess_.recorded_space_suffices(step)) {
    return;
  }
  auto question = api::make<VkGeneratedCommandsMemoryRequirementsInfoNV>();
  question.pipelineBindPoint = info.pipelineBindPoint;
  question.pipeline = info.pipeline;
  question.indirectCommandsLayout = info.indirectCommandsLayout;
  question.maxSequencesCount = info.sequencesCount;
  auto answer = api::make<VkMemoryRequirements2>();
  step.device->call<vkGetGeneratedCommandsMemoryRequirementsNV>(&question, &answer);
  const VkMemoryRequirements& needs = answer.memoryRequirements;
  if (needs.size != 0) {
    const OwnBuffers::Room room = replacement_for(
        step, {step.id_at(static_cast<const void*>(&info.preprocessBuffer)), info.preprocessOffset},
        VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT, needs);
    info.preprocessBuffer = room.buffer;
    info.preprocessOffset = room.offset;
    info.preprocessSize = needs.size;
  }
}

void PreprocessBuffers::resize(const ReplayCall& step, VkGeneratedCommandsInfoEXT& info) {
  if (translator_ == nullptr || preprocess_.recorded_space_suffices(step, info.preprocessAddress)) {
    return;
  }
  auto question = api::make<VkGeneratedCommandsMemoryRequirementsInfoEXT>(info.pNext);
  question.indirectExecutionSet = info.indirectExecutionSet;
  question.indirectCommandsLayout = info.indirectCommandsLayout;
  question.maxSequenceCount = info.maxSequenceCount;
  question.maxDrawCount = info.maxDrawCount;
  auto answer = api::make<VkMemoryRequirements2>();
  step.device->call<vkGetGeneratedCommandsMemoryRequirementsEXT>(&question, &answer);
  const VkMemoryRequirements& needs = answer.memoryRequirements;
  if (needs.size == 0) {
    return;
  }
  // Where the recorded driver needed no room, the tokens tell one use from another.
  const AddressTranslator::BufferOffset place = translator_->locate(
      info.preprocessAddress != 0 ? info.preprocessAddress : info.indirectAddress);
  info.preprocessAddress = replacement_for(step, place,
                                           VK_BUFFER_USAGE_2_PREPROCESS_BUFFER_BIT_EXT |
                                               VK_BUFFER_USAGE_2_SHADER_DEVICE_ADDRESS_BIT,
                                           needs)
                               .address;
  info.preprocessSize = needs.size;
}

// A pipeline that a token can bind keeps a description of itself in a buffer.
void PreprocessBuffers::resize_pipeline_buffers(const ReplayCall& step) {
  const auto& create = step.arguments<args::vkCreateComputePipelines>();
  for (uint32_t i = 0;
       create.pCreateInfos != nullptr && create.pPipelines != nullptr && i < create.createInfoCount;
       ++i) {
    const auto* place =
        api::find_in_chain<VkComputePipelineIndirectBufferInfoNV>(create.pCreateInfos[i].pNext);
    if (place == nullptr || pipelines_.recorded_space_suffices(step, place->deviceAddress)) {
      continue;
    }
    auto answer = api::make<VkMemoryRequirements2>();
    step.device->call<vkGetPipelineIndirectMemoryRequirementsNV>(&create.pCreateInfos[i], &answer);
    const VkMemoryRequirements& needs = answer.memoryRequirements;
    if (needs.size != 0) {
      const OwnBuffers::Room room = buffers_.take(
          step.id_at(static_cast<const void*>(&create.pPipelines[i])), *step.device,
          VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT |
              VK_BUFFER_USAGE_TRANSFER_DST_BIT,
          needs);
      edit(place).deviceAddress = room.address;
      edit(place).size = room.size;
      step.state.note_substitution("pipeline given an indirect buffer of the replay's own");
    }
  }
}

}  // namespace vkreel::replay
