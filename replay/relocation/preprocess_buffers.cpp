#include "replay/relocation/preprocess_buffers.h"

#include "gpu_support/device_memory.h"
#include "vk_common/pipelines.h"

namespace vkreel::replay {
namespace {

// Attached to the program's buffer, since preprocessing and execution must get the same range. By
// the program's offset and the required size.
using PreprocessRanges = std::map<std::pair<uint64_t, uint64_t>, OwnBufferRange>;

OwnBufferRange replace_preprocess_range(const ReplayCall& call,
                                        const AddressTranslator::BufferOffset& recorded,
                                        VkFlags64 usage, const VkMemoryRequirements& required) {
  ReplayObject* buffer = call.state.objects.find(recorded.buffer);
  Attachments& owner = buffer != nullptr ? buffer->attachments : call.device->attachments;
  OwnBufferRange& range = owner.get<PreprocessRanges>()[{recorded.offset, required.size}];
  if (range.buffer == VK_NULL_HANDLE) {
    range = take_own_buffer(call, owner, usage, required);
  }
  call.state.note_substitution("generated commands given a preprocess buffer of the replay's own");
  return range;
}

}  // namespace

void PreprocessBuffers::query_requirements(const ReplayCall& call) {
  RequirementGrowth& growth =
      call.command() == vkGetPipelineIndirectMemoryRequirementsNV ? pipelines_ : preprocess_;
  call.visit<args::vkGetGeneratedCommandsMemoryRequirementsEXT,
             args::vkGetGeneratedCommandsMemoryRequirementsNV,
             args::vkGetPipelineIndirectMemoryRequirementsNV>(
      [&](auto& get) { growth.query(call, get.pMemoryRequirements); });
}

void PreprocessBuffers::resize(const ReplayCall& call) const {
  const auto commands = common::generated_commands_of(call.command(), call.decoded.value)
                            .value_or(common::GeneratedCommands());
  if (commands.ext != nullptr) {
    resize_ext(call, edit(commands.ext));
  } else {
    resize_nv(call, edit(commands.nv));
  }
}

void PreprocessBuffers::resize_nv(const ReplayCall& call, VkGeneratedCommandsInfoNV& info) const {
  if (preprocess_.recorded_space_suffices(call)) {
    return;
  }
  auto query = api::make<VkGeneratedCommandsMemoryRequirementsInfoNV>();
  query.pipelineBindPoint = info.pipelineBindPoint;
  query.pipeline = info.pipeline;
  query.indirectCommandsLayout = info.indirectCommandsLayout;
  query.maxSequencesCount = info.sequencesCount;
  const VkMemoryRequirements required =
      gpu::query_requirements<vkGetGeneratedCommandsMemoryRequirementsNV>(*call.device, query);
  if (required.size != 0) {
    const OwnBufferRange range =
        replace_preprocess_range(call, {call.id_of(info.preprocessBuffer), info.preprocessOffset},
                                 VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT, required);
    info.preprocessBuffer = range.buffer;
    info.preprocessOffset = range.offset;
    info.preprocessSize = required.size;
  }
}

void PreprocessBuffers::resize_ext(const ReplayCall& call, VkGeneratedCommandsInfoEXT& info) const {
  if (translator_ == nullptr || preprocess_.recorded_space_suffices(call, info.preprocessAddress)) {
    return;
  }
  auto query = api::make<VkGeneratedCommandsMemoryRequirementsInfoEXT>(info.pNext);
  query.indirectExecutionSet = info.indirectExecutionSet;
  query.indirectCommandsLayout = info.indirectCommandsLayout;
  query.maxSequenceCount = info.maxSequenceCount;
  query.maxDrawCount = info.maxDrawCount;
  const VkMemoryRequirements required =
      gpu::query_requirements<vkGetGeneratedCommandsMemoryRequirementsEXT>(*call.device, query);
  if (required.size == 0) {
    return;
  }
  // If the recorded driver needed no preprocess buffer, the tokens' address identifies the use.
  const AddressTranslator::BufferOffset recorded = translator_->locate(
      info.preprocessAddress != 0 ? info.preprocessAddress : info.indirectAddress);
  constexpr VkFlags64 kUsage =
      VK_BUFFER_USAGE_2_PREPROCESS_BUFFER_BIT_EXT | VK_BUFFER_USAGE_2_SHADER_DEVICE_ADDRESS_BIT;
  info.preprocessAddress = replace_preprocess_range(call, recorded, kUsage, required).address;
  info.preprocessSize = required.size;
}

// A pipeline that an NV token can bind keeps a description of itself in a buffer.
void PreprocessBuffers::resize_pipeline_buffers(const ReplayCall& call) const {
  const auto& create = call.arguments<args::vkCreateComputePipelines>();
  for (uint32_t i = 0;
       create.pCreateInfos != nullptr && create.pPipelines != nullptr && i < create.createInfoCount;
       ++i) {
    const auto* buffer =
        api::find_in_chain<VkComputePipelineIndirectBufferInfoNV>(create.pCreateInfos[i].pNext);
    if (buffer == nullptr || pipelines_.recorded_space_suffices(call, buffer->deviceAddress)) {
      continue;
    }
    const VkMemoryRequirements required =
        gpu::query_requirements<vkGetPipelineIndirectMemoryRequirementsNV>(*call.device,
                                                                           create.pCreateInfos[i]);
    if (required.size != 0) {
      // A pipeline that failed in the recording has no object.
      Attachments& owner = call.id_of(create.pPipelines[i]) != 0
                               ? call.object_of(create.pPipelines[i]).attachments
                               : call.device->attachments;
      const OwnBufferRange range = take_own_buffer(call, owner,
                                                   VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT |
                                                       VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT |
                                                       VK_BUFFER_USAGE_TRANSFER_DST_BIT,
                                                   required);
      edit(buffer).deviceAddress = range.address;
      edit(buffer).size = range.size;
      call.state.note_substitution("pipeline given an indirect buffer of the replay's own");
    }
  }
}

}  // namespace vkreel::replay
