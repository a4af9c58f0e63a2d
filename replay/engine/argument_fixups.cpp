#include "replay/engine/argument_fixups.h"

#include "trace_format/api/descriptors.h"

namespace vkreel::replay {
namespace {

size_t padded(size_t size) { return size + -size % sizeof(uint64_t); }

const void*& template_data_of(const ReplayCall& call) {
  switch (call.command()) {
    case vkUpdateDescriptorSetWithTemplate:
      return call.arguments<args::vkUpdateDescriptorSetWithTemplate>().pData;
    case vkCmdPushDescriptorSetWithTemplate:
      return call.arguments<args::vkCmdPushDescriptorSetWithTemplate>().pData;
    default:
      return edit(call.arguments<args::vkCmdPushDescriptorSetWithTemplate2>()
                      .pPushDescriptorSetWithTemplateInfo)
          .pData;
  }
}

void clear_fail_on_compile(const auto& create) {
  constexpr VkPipelineCreateFlags kFail = VK_PIPELINE_CREATE_FAIL_ON_PIPELINE_COMPILE_REQUIRED_BIT;
  for (uint32_t i = 0;
       create.pCreateInfos != nullptr && create.pPipelines != nullptr && i < create.createInfoCount;
       ++i) {
    // A data graph that is known by an identifier alone cannot be compiled.
    if (create.pPipelines[i] != VK_NULL_HANDLE &&
        api::find_in_chain<VkDataGraphPipelineIdentifierCreateInfoARM>(
            create.pCreateInfos[i].pNext) == nullptr) {
      auto& info = edit(&create.pCreateInfos[i]);
      info.flags &= ~kFail;
      if (const auto* flags2 = api::find_in_chain<VkPipelineCreateFlags2CreateInfo>(info.pNext)) {
        edit(flags2).flags &= ~VkPipelineCreateFlags2{kFail};
      }
    }
  }
}

void* aligned_binary(const ReplayCall& call, const void* binary) {
  constexpr size_t kAlignment = 16;
  const size_t size = codec::Arena::count_of(binary);
  size_t room = size + kAlignment;
  void* copy = call.arena.allocate<std::byte>(room).data();
  return std::memcpy(std::align(kAlignment, size, copy, room), binary, size);
}

}  // namespace

void lay_out_template(const ReplayCall& call) {
  const auto& info = edit(call.arguments<args::vkCreateDescriptorUpdateTemplate>().pCreateInfo);
  size_t offset = 0;
  for (const auto& each :
       api::items(info.pDescriptorUpdateEntries, info.descriptorUpdateEntryCount)) {
    VkDescriptorUpdateTemplateEntry& entry = edit(&each);
    entry.offset = offset;
    entry.stride = api::descriptor_size(entry.descriptorType);
    offset += padded(entry.descriptorCount * entry.stride);
  }
}

void pack_template_data(const ReplayCall& call) {
  const void*& data = template_data_of(call);
  const auto writes =
      api::items(static_cast<const VkWriteDescriptorSet*>(data), codec::Arena::count_of(data));
  size_t size = 0;
  for (const VkWriteDescriptorSet& write : writes) {
    size += padded(api::descriptor_bytes(write).size());
  }
  std::byte* next = call.arena.allocate<std::byte>(size).data();
  data = next;
  for (const VkWriteDescriptorSet& write : writes) {
    const Bytes descriptors = api::descriptor_bytes(write);
    std::ranges::copy(descriptors, next);
    next += padded(descriptors.size());
  }
}

void pack_multi_draw(const ReplayCall& call) {
  if (call.command() == vkCmdDrawMultiEXT) {
    call.arguments<args::vkCmdDrawMultiEXT>().stride = sizeof(VkMultiDrawInfoEXT);
  } else {
    call.arguments<args::vkCmdDrawMultiIndexedEXT>().stride = sizeof(VkMultiDrawIndexedInfoEXT);
  }
}

void allow_compiling(const ReplayCall& call) {
  call.visit<args::vkCreateComputePipelines, args::vkCreateDataGraphPipelinesARM,
             args::vkCreateGraphicsPipelines, args::vkCreateRayTracingPipelinesKHR,
             args::vkCreateRayTracingPipelinesNV>(
      [](const auto& create) { clear_fail_on_compile(create); });
}

void drop_ignored_formats(const ReplayCall& call) {
  const auto& create = call.arguments<args::vkCreateGraphicsPipelines>();
  for (const auto& info : api::items(create.pCreateInfos, create.createInfoCount)) {
    const auto* formats = api::find_in_chain<VkPipelineRenderingCreateInfo>(info.pNext);
    if (formats != nullptr && formats->pColorAttachmentFormats == nullptr) {
      edit(formats).colorAttachmentCount = 0;
    }
  }
}

void drop_deferred_operation(const ReplayCall& call) {
  call.arguments<args::vkCreateRayTracingPipelinesKHR>().deferredOperation = VK_NULL_HANDLE;
}

void ignore_foreign_cache(const ReplayCall& call) {
  VkPipelineCacheCreateInfo& info = edit(call.arguments<args::vkCreatePipelineCache>().pCreateInfo);
  const VkPhysicalDeviceProperties& gpu = call.device->properties;
  VkPipelineCacheHeaderVersionOne header{};
  if (info.pInitialData != nullptr) {
    std::memcpy(&header, info.pInitialData, std::min(sizeof header, info.initialDataSize));
  }
  if (info.initialDataSize > 0 &&
      (header.vendorID != gpu.vendorID || header.deviceID != gpu.deviceID ||
       !std::ranges::equal(header.pipelineCacheUUID, gpu.pipelineCacheUUID))) {
    info.initialDataSize = 0;
    info.pInitialData = nullptr;
    call.state.note_substitution("pipeline cache of another driver ignored");
  }
}

void create_shader_objects(const ReplayCall& call) {
  const auto& create = call.arguments<args::vkCreateShadersEXT>();
  const auto count_created = [&] {
    return std::ranges::count_if(api::items(create.pShaders, create.createInfoCount),
                                 [](VkShaderEXT shader) { return shader != VK_NULL_HANDLE; });
  };
  // Rejecting a binary gives a success code, so only the outputs show that the call failed.
  const auto created_in_recording = count_created();
  if (created_in_recording == 0) {
    call.state.note_substitution("call that failed in the recording left out");
    return;
  }
  for (const VkShaderCreateInfoEXT& info :
       api::items(create.pCreateInfos, create.createInfoCount)) {
    if (info.codeType == VK_SHADER_CODE_TYPE_BINARY_EXT && info.pCode != nullptr) {
      edit(&info).pCode = aligned_binary(call, info.pCode);
    }
  }
  if (call.invoke() == VK_INCOMPATIBLE_SHADER_BINARY_EXT &&
      count_created() < created_in_recording) {
    throw Error("this driver no longer takes the shader binaries that the program gave it");
  }
  call.register_outputs();
}

void align_binary_output(const ReplayCall& call) {
  void*& data = call.arguments<args::vkGetShaderBinaryDataEXT>().pData;
  data = data != nullptr ? aligned_binary(call, data) : nullptr;
}

}  // namespace vkreel::replay
