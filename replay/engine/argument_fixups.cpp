#include "replay/engine/argument_fixups.h"

#include <fmt/format.h>

#include "trace_format/api/command_set.h"
#include "trace_format/api/descriptors.h"

namespace vkreel::replay {
namespace {

using enum api::Command;
namespace args = api::args;

size_t padded(size_t size) { return size + -size % sizeof(uint64_t); }

// A trace holds template data as writes, so every template gets the layout of those end to end.
void lay_out_template(const ReplayCall& step) {
  const auto& info = edit(step.arguments<args::vkCreateDescriptorUpdateTemplate>().pCreateInfo);
  size_t offset = 0;
  for (const auto& each :
       api::items(info.pDescriptorUpdateEntries, info.descriptorUpdateEntryCount)) {
    VkDescriptorUpdateTemplateEntry& entry = edit(&each);
    entry.offset = offset;
    entry.stride = api::descriptor_size(entry.descriptorType);
    offset += padded(entry.descriptorCount * entry.stride);
  }
}

void pack_template_data(const ReplayCall& step, const void*& data) {
  const auto writes =
      api::items(static_cast<const VkWriteDescriptorSet*>(data), codec::Arena::count_of(data));
  size_t size = 0;
  for (const VkWriteDescriptorSet& write : writes) {
    size += padded(api::descriptor_bytes(write).size());
  }
  std::byte* next = step.arena.allocate<std::byte>(size).data();
  data = next;
  for (const VkWriteDescriptorSet& write : writes) {
    const Bytes descriptors = api::descriptor_bytes(write);
    std::ranges::copy(descriptors, next);
    next += padded(descriptors.size());
  }
}

// The recording's caches were warm, and the program had a way out if they were not.
template <typename Create>
void allow_compiling(const ReplayCall& step) {
  constexpr VkPipelineCreateFlags kFail = VK_PIPELINE_CREATE_FAIL_ON_PIPELINE_COMPILE_REQUIRED_BIT;
  const auto& create = step.arguments<Create>();
  for (uint32_t i = 0;
       create.pCreateInfos != nullptr && create.pPipelines != nullptr && i < create.createInfoCount;
       ++i) {
    // A graph that is known by an identifier alone cannot be compiled.
    if (create.pPipelines[i] != VK_NULL_HANDLE &&
        api::find_in_chain<VkDataGraphPipelineIdentifierCreateInfoARM>(
            create.pCreateInfos[i].pNext) == nullptr) {
      auto& info = edit(&create.pCreateInfos[i]);
      info.flags &= ~kFail;
      if (const auto* wide = api::find_in_chain<VkPipelineCreateFlags2CreateInfo>(info.pNext)) {
        edit(wide).flags &= ~VkPipelineCreateFlags2{kFail};
      }
    }
  }
}

// Some drivers read these even where the specification says that they are ignored.
void drop_ignored_formats(const ReplayCall& step) {
  const auto& create = step.arguments<args::vkCreateGraphicsPipelines>();
  for (const auto& info : api::items(create.pCreateInfos, create.createInfoCount)) {
    const auto* formats = api::find_in_chain<VkPipelineRenderingCreateInfo>(info.pNext);
    if (formats != nullptr && formats->pColorAttachmentFormats == nullptr) {
      edit(formats).colorAttachmentCount = 0;
    }
  }
}

// Drivers must ignore another's cache, but some have crashed on one.
void ignore_foreign_cache(const ReplayCall& step) {
  VkPipelineCacheCreateInfo& info = edit(step.arguments<args::vkCreatePipelineCache>().pCreateInfo);
  const VkPhysicalDeviceProperties& gpu = step.device->properties;
  VkPipelineCacheHeaderVersionOne header{};
  if (info.pInitialData != nullptr) {
    std::memcpy(&header, info.pInitialData, std::min(sizeof header, info.initialDataSize));
  }
  if (info.initialDataSize > 0 &&
      (header.vendorID != gpu.vendorID || header.deviceID != gpu.deviceID ||
       !std::ranges::equal(header.pipelineCacheUUID, gpu.pipelineCacheUUID))) {
    info.initialDataSize = 0;
    info.pInitialData = nullptr;
    step.state.note_substitution("pipeline cache of another driver ignored");
  }
}

bool is_question_about_host_pointer(const ReplayCall& step) {
  const auto is_pointer = [](const api::Field& field) { return field.kind == api::Kind::Address; };
  static const api::CommandSet questions([&](const api::CommandInfo& info) {
    return std::string_view(info.name).starts_with("vkGet") &&
           std::ranges::any_of(api::structs[info.arguments].fields, is_pointer);
  });
  return questions.contains(step.recorded.command);
}

void require_fit(const ReplayCall& step, const VkMemoryRequirements& recorded,
                 const VkMemoryRequirements& now) {
  step.device->pinned_memory_types &= now.memoryTypeBits;
  const bool has_types =
      step.device->plan != nullptr || (recorded.memoryTypeBits & ~now.memoryTypeBits) == 0;
  if (now.size > recorded.size || now.alignment > recorded.alignment || !has_types) {
    throw GpuMismatch(fmt::format(
        "this driver needs {} bytes aligned to {}, and the program was told {} aligned to {}. "
        "Sparse resources, and tensors that are neither linear nor optimal, cannot be placed anew",
        now.size, now.alignment, recorded.size, recorded.alignment));
  }
}

void require_fit(const ReplayCall& step, const VkMemoryRequirements2& recorded,
                 const VkMemoryRequirements2& now) {
  require_fit(step, recorded.memoryRequirements, now.memoryRequirements);
}

void require_fit(const ReplayCall& /*step*/, const VkSubresourceLayout& recorded,
                 const VkSubresourceLayout& now) {
  if (now.offset != recorded.offset || now.rowPitch != recorded.rowPitch) {
    throw GpuMismatch("this driver lays out the image's rows differently");
  }
}

void require_fit(const ReplayCall& step, const VkSubresourceLayout2& recorded,
                 const VkSubresourceLayout2& now) {
  require_fit(step, recorded.subresourceLayout, now.subresourceLayout);
}

void require_fit(const ReplayCall& /*step*/, const VkFormatProperties& recorded,
                 const VkFormatProperties& now) {
  if (((recorded.linearTilingFeatures & ~now.linearTilingFeatures) |
       (recorded.optimalTilingFeatures & ~now.optimalTilingFeatures) |
       (recorded.bufferFeatures & ~now.bufferFeatures)) != 0) {
    throw GpuMismatch("this driver can do less with the format");
  }
}

void require_fit(const ReplayCall& step, const VkFormatProperties2& recorded,
                 const VkFormatProperties2& now) {
  require_fit(step, recorded.formatProperties, now.formatProperties);
}

template <typename Answer>
bool compare_if_returns(const ReplayCall& step, const api::Field& last) {
  if (!last.output || last.kind != api::Kind::Struct || last.type != api::Described<Answer>::kId) {
    return false;
  }
  const Answer& answer = edit(api::load<const Answer*>(api::address_of(last, step.decoded.value)));
  const Answer recorded = answer;
  step.invoke();
  require_fit(step, recorded, answer);
  return true;
}

}  // namespace

bool adjust(const ReplayCall& step) {
  switch (step.command()) {
    case vkCreateDescriptorUpdateTemplate: lay_out_template(step); return false;
    case vkUpdateDescriptorSetWithTemplate:
      pack_template_data(step, step.arguments<args::vkUpdateDescriptorSetWithTemplate>().pData);
      return false;
    case vkCmdPushDescriptorSetWithTemplate:
      pack_template_data(step, step.arguments<args::vkCmdPushDescriptorSetWithTemplate>().pData);
      return false;
    case vkCmdPushDescriptorSetWithTemplate2:
      pack_template_data(step, edit(step.arguments<args::vkCmdPushDescriptorSetWithTemplate2>()
                                        .pPushDescriptorSetWithTemplateInfo)
                                   .pData);
      return false;
    case vkCmdDrawMultiEXT:
      step.arguments<args::vkCmdDrawMultiEXT>().stride = sizeof(VkMultiDrawInfoEXT);
      return false;
    case vkCmdDrawMultiIndexedEXT:
      step.arguments<args::vkCmdDrawMultiIndexedEXT>().stride = sizeof(VkMultiDrawIndexedInfoEXT);
      return false;
    case vkCreateComputePipelines:
      allow_compiling<args::vkCreateComputePipelines>(step);
      return false;
    case vkCreateDataGraphPipelinesARM:
      allow_compiling<args::vkCreateDataGraphPipelinesARM>(step);
      return false;
    case vkCreateGraphicsPipelines:
      drop_ignored_formats(step);
      allow_compiling<args::vkCreateGraphicsPipelines>(step);
      return false;
    case vkCreateRayTracingPipelinesNV:
      allow_compiling<args::vkCreateRayTracingPipelinesNV>(step);
      return false;
    case vkCreateRayTracingPipelinesKHR:
      allow_compiling<args::vkCreateRayTracingPipelinesKHR>(step);
      step.arguments<args::vkCreateRayTracingPipelinesKHR>().deferredOperation = VK_NULL_HANDLE;
      return false;
    case vkCreatePipelineCache: ignore_foreign_cache(step); return false;
    // These concern the recorded process alone. What they gave it reaches the device by other
    // calls.
    case vkConvertCooperativeVectorMatrixNV:
    case vkGetMemoryFdPropertiesKHR: return true;
    default: return is_question_about_host_pointer(step);
  }
}

bool require_same_answer(const ReplayCall& step) {
  const api::Field& last = api::arguments_of(step.recorded.command).fields.back();
  return compare_if_returns<VkMemoryRequirements>(step, last) ||
         compare_if_returns<VkMemoryRequirements2>(step, last) ||
         compare_if_returns<VkFormatProperties>(step, last) ||
         compare_if_returns<VkFormatProperties2>(step, last) ||
         compare_if_returns<VkSubresourceLayout>(step, last) ||
         compare_if_returns<VkSubresourceLayout2>(step, last);
}

}  // namespace vkreel::replay
