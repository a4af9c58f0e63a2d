#include "replay/portability/needs.h"

#include <cmath>

#include "replay/portability/feature_rules.h"
#include "trace_format/api/descriptors.h"
#include "trace_format/api/profile.h"
#include "trace_format/api/spirv.h"

namespace vkreel::portability {
namespace {

using codec::if_is;
using Limits = VkPhysicalDeviceLimits;

double magnitude(const api::Field& field, const std::byte* element) {
  if (field.kind == api::Kind::Float) {
    return std::abs(api::load<float>(element));
  }
  const uint64_t value = api::load_unsigned(element, field.element_size);
  return value != VK_WHOLE_SIZE ? static_cast<double>(value) : 0;
}

// By Vulkan's convention, such a struct asks for what would happen without it.
bool is_all_zero(const api::StructInfo& type, const void* link) {
  const auto bytes = api::items(static_cast<const std::byte*>(link), type.size);
  return std::ranges::all_of(bytes.subspan(sizeof(VkBaseInStructure)),
                             [](std::byte each) { return each == std::byte{}; });
}

std::string limit_text(const char* name, double offered) {
  return std::string(name) + " (" + std::to_string(static_cast<uint64_t>(offered)) + " here)";
}

const char* update_after_bind_feature(VkDescriptorType type) {
  switch (type) {
    case VK_DESCRIPTOR_TYPE_STORAGE_IMAGE: return "descriptorBindingStorageImageUpdateAfterBind";
    case VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER: return "descriptorBindingUniformBufferUpdateAfterBind";
    case VK_DESCRIPTOR_TYPE_STORAGE_BUFFER: return "descriptorBindingStorageBufferUpdateAfterBind";
    case VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER:
      return "descriptorBindingUniformTexelBufferUpdateAfterBind";
    case VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER:
      return "descriptorBindingStorageTexelBufferUpdateAfterBind";
    case VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK:
      return "descriptorBindingInlineUniformBlockUpdateAfterBind";
    default: return "descriptorBindingSampledImageUpdateAfterBind";
  }
}

template <typename Bind>
bool binds_null_buffer(const api::StructInfo& type, void* value) {
  const Bind* bind = if_is<Bind>(type, value);
  return bind != nullptr &&
         std::ranges::count(api::items(bind->pBuffers, bind->bindingCount), VkBuffer{}) > 0;
}

}  // namespace

NeedFinder::NeedFinder(const Fit& fit, bool is_recorded_gpu, Shortfall& shortfall)
    : fit_(fit),
      shortfall_(shortfall),
      is_recorded_gpu_(is_recorded_gpu),
      formats_(fit, [this](const std::string& what) { add(what); }) {
  for (const FieldRule& rule : fields_that_need_features()) {
    if (const std::optional<Gap> gap = fit.gaps.find(rule.providers)) {
      bounds_.insert({rule.field != nullptr ? static_cast<const void*>(rule.field) : rule.type,
                      {rule.most, gap->name, true}});
    }
  }
  for (const LimitRule& rule : fields_with_limits()) {
    const double most = api::limit_values(*rule.limit, fit.gpu.properties.limits)[0];
    if (most < api::limit_values(*rule.limit, fit.recorded.properties.limits)[0]) {
      bounds_.insert(
          {rule.field, {most, "a higher " + limit_text(rule.limit->name, most), rule.is_hard}});
    }
  }
}

void NeedFinder::add(const std::string& what, bool is_hard) {
  std::vector<Need>& list = is_hard ? shortfall_.missing : shortfall_.exceeded_limits;
  if (std::ranges::count(list, what, &Need::what) == 0) {
    list.push_back({what, call_->number, call_->frame, call_->command});
  }
}

void NeedFinder::need(api::Providers providers) {
  if (const std::optional<Gap> gap = fit_.gaps.find(providers)) {
    add(gap->name);
  }
}

void NeedFinder::need_alignment(uint64_t offset, VkDeviceSize Limits::* limit, const char* name) {
  const VkDeviceSize alignment = fit_.gpu.properties.limits.*limit;
  if (alignment > fit_.recorded.properties.limits.*limit && offset % alignment != 0) {
    add("a lower " + limit_text(name, static_cast<double>(alignment)), false);
  }
}

void NeedFinder::observe(const trace::Call& call, const codec::Decoded& decoded) {
  call_ = &call;
  if (call.command == api::Command::vkCreateDevice) {
    for (const std::string& missing : fit_.queues.missing) {
      add(missing);
    }
    const auto* group = api::find_in_chain<VkDeviceGroupDeviceCreateInfo>(
        api::as<api::args::vkCreateDevice>(decoded.value).pCreateInfo);
    if (group != nullptr && group->physicalDeviceCount > 1 && !is_recorded_gpu_) {
      add("the recorded group of GPUs");
    }
    return;
  }
  check_command(call);
  if (!is_question(call.command)) {
    codec::walk(api::arguments_of(call.command), decoded.value, *this);
  }
}

void NeedFinder::check_command(const trace::Call& call) {
  const std::optional<Gap>& gap = fit_.gaps.of(call.command);
  if (gap && !gap->is_dispensable && !is_question(call.command)) {
    add(gap->name);
  }
  const api::Field* result = call.info().result;
  if (result != nullptr && result->kind == api::Kind::DeviceAddress && !is_recorded_gpu_) {
    add("the recording's device addresses");
  }
  if (call.command == api::Command::vkCreatePipelineBinariesKHR && !is_recorded_gpu_) {
    add("the driver that made the trace's pipeline binaries");
  }
}

bool NeedFinder::keeps_link(const api::StructInfo& type, void* link) {
  const std::optional<Gap>& gap = fit_.gaps.of(type);
  if (!gap) {
    return true;
  }
  if (const auto* clip = if_is<VkPipelineRasterizationDepthClipStateCreateInfoEXT>(type, link)) {
    dropped_depth_clip_ = clip->depthClipEnable;
  } else if (!gap->is_dispensable && !is_all_zero(type, link)) {
    add(gap->name);
  }
  return false;
}

void NeedFinder::visit_field(const api::Field& field, std::span<std::byte> elements) {
  fit_.gaps.for_each_in(field, elements, [this](const Gaps::Value& missing, const void*) {
    if (!missing.gap.is_dispensable && !missing.stand_in) {
      add(missing.gap.name);
    }
  });
  for (auto [bound, end] = bounds_.equal_range(&field); bound != end; ++bound) {
    for (size_t at = 0; at < elements.size(); at += field.element_size) {
      if (magnitude(field, &elements[at]) > bound->second.most) {
        add(bound->second.what, bound->second.is_hard);
      }
    }
  }
}

void NeedFinder::visit_struct(const api::StructInfo& type, void* value) {
  // Where the command itself is missing, that says enough.
  if (const auto bound = bounds_.find(&type);
      bound != bounds_.end() && !fit_.gaps.of(call_->command)) {
    add(bound->second.what);
  }
  if (!is_recorded_gpu_) {
    formats_.visit(type, value);
  }
  if (const auto* module = if_is<VkShaderModuleCreateInfo>(type, value)) {
    check_shader(module->pCode, module->codeSize);
  } else if (const auto* shader = if_is<VkShaderCreateInfoEXT>(type, value)) {
    check_shader(shader->pCode, shader->codeSize);
  } else if (const auto* write = if_is<VkWriteDescriptorSet>(type, value)) {
    check_descriptors(*write);
  } else if (const auto* layout = if_is<VkDescriptorSetLayoutCreateInfo>(type, value)) {
    check_set_layout(*layout);
  } else if (const auto* view = if_is<VkBufferViewCreateInfo>(type, value)) {
    need_alignment(view->offset, &Limits::minTexelBufferOffsetAlignment,
                   "minTexelBufferOffsetAlignment");
  } else if (const auto* bind = if_is<api::args::vkCmdBindDescriptorSets>(type, value)) {
    // Which kind of buffer each is for is not followed, so only what suits neither is reported.
    const Limits& limits = fit_.gpu.properties.limits;
    for (const uint32_t offset : api::items(bind->pDynamicOffsets, bind->dynamicOffsetCount)) {
      if (offset % std::max<VkDeviceSize>(limits.minStorageBufferOffsetAlignment, 1) != 0) {
        need_alignment(offset, &Limits::minUniformBufferOffsetAlignment,
                       "minUniformBufferOffsetAlignment");
      }
    }
  } else if (binds_null_buffer<api::args::vkCmdBindVertexBuffers>(type, value) ||
             binds_null_buffer<api::args::vkCmdBindVertexBuffers2>(type, value)) {
    need("nullDescriptor");
  } else {
    check_pipeline_state(type, value);
  }
}

void NeedFinder::check_pipeline_state(const api::StructInfo& type, void* value) {
  if (const auto* raster = if_is<VkPipelineRasterizationStateCreateInfo>(type, value)) {
    // Without the extension, depth is clipped unless it is clamped.
    if (std::exchange(dropped_depth_clip_, std::nullopt) == raster->depthClampEnable) {
      add(VK_EXT_DEPTH_CLIP_ENABLE_EXTENSION_NAME);
    }
  } else if (const auto* blend = if_is<VkPipelineColorBlendStateCreateInfo>(type, value)) {
    const auto attachments = api::items(blend->pAttachments, blend->attachmentCount);
    if (std::ranges::any_of(attachments, [&](const auto& each) {
          return std::memcmp(&each, attachments.data(), sizeof each) != 0;
        })) {
      need("independentBlend");
    }
  } else if (const auto* range = if_is<VkPushConstantRange>(type, value)) {
    const uint32_t most = fit_.gpu.properties.limits.maxPushConstantsSize;
    if (uint64_t{range->offset} + range->size > most &&
        most < fit_.recorded.properties.limits.maxPushConstantsSize) {
      add("a higher " + limit_text("maxPushConstantsSize", most));
    }
  }
}

void NeedFinder::check_shader(const void* code, size_t bytes) {
  const auto words = api::items(static_cast<const uint32_t*>(code), bytes / 4);
  if (!api::spirv::is_module(words)) {
    if (!is_recorded_gpu_) {
      add("the driver that made the trace's binary shaders");
    }
    return;
  }
  constexpr std::array<api::Providers, 7> kByMinorVersion{"",
                                                          "VK_VERSION_1_1",
                                                          "VK_VERSION_1_1",
                                                          "VK_VERSION_1_1",
                                                          "VK_KHR_spirv_1_4 VK_VERSION_1_2",
                                                          "VK_VERSION_1_2",
                                                          "VK_VERSION_1_3"};
  need(kByMinorVersion[std::min<size_t>(words[1] >> 8U & 0xFFU, kByMinorVersion.size() - 1)]);

  api::spirv::for_each_instruction(words, [&](const api::spirv::Instruction& instruction) {
    if (instruction.opcode == api::spirv::ExecutionMode &&
        instruction[1] == api::spirv::kLocalSizeMode) {
      check_work_group(instruction.from(2));
    }
    const bool is_extension = instruction.opcode == api::spirv::Extension;
    if (!is_extension && instruction.opcode != api::spirv::Capability) {
      return;
    }
    const std::string_view text = as_text(std::as_bytes(instruction.words));
    for (const api::ShaderNeed& row : api::shader_needs) {
      if (row.extension != nullptr
              ? is_extension && text.substr(0, text.find('\0')) == row.extension
              : !is_extension && instruction[0] == row.capability) {
        need(row.providers);
      }
    }
  });
}

void NeedFinder::check_work_group(std::span<const uint32_t> size) {
  double invocations = 1;
  for (const uint32_t side : size) {
    invocations *= side;
  }
  const uint32_t most = fit_.gpu.properties.limits.maxComputeWorkGroupInvocations;
  if (invocations > most && most < fit_.recorded.properties.limits.maxComputeWorkGroupInvocations) {
    add("a higher " + limit_text("maxComputeWorkGroupInvocations", most), false);
  }
}

void NeedFinder::check_descriptors(const VkWriteDescriptorSet& write) {
  const VkDescriptorType type = write.descriptorType;
  bool has_null = std::ranges::count(api::items(write.pTexelBufferView, write.descriptorCount),
                                     VkBufferView{}) > 0;
  for (const VkDescriptorImageInfo& image : api::items(write.pImageInfo, write.descriptorCount)) {
    has_null |= image.imageView == VK_NULL_HANDLE && type != VK_DESCRIPTOR_TYPE_SAMPLER;
  }
  for (const VkDescriptorBufferInfo& buffer :
       api::items(write.pBufferInfo, write.descriptorCount)) {
    has_null |= buffer.buffer == VK_NULL_HANDLE;
    if (type == VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER ||
        type == VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC) {
      need_alignment(buffer.offset, &Limits::minUniformBufferOffsetAlignment,
                     "minUniformBufferOffsetAlignment");
      const uint32_t most = fit_.gpu.properties.limits.maxUniformBufferRange;
      if (buffer.range != VK_WHOLE_SIZE && buffer.range > most && !is_recorded_gpu_) {
        add("a higher " + limit_text("maxUniformBufferRange", most), false);
      }
    } else {
      need_alignment(buffer.offset, &Limits::minStorageBufferOffsetAlignment,
                     "minStorageBufferOffsetAlignment");
    }
  }
  if (has_null) {
    need("nullDescriptor");
  }
}

void NeedFinder::check_set_layout(const VkDescriptorSetLayoutCreateInfo& info) {
  const auto* flags = api::find_in_chain<VkDescriptorSetLayoutBindingFlagsCreateInfo>(info.pNext);
  if (flags == nullptr || flags->pBindingFlags == nullptr || info.pBindings == nullptr) {
    return;
  }
  for (uint32_t i = 0; i < std::min(flags->bindingCount, info.bindingCount); ++i) {
    if ((flags->pBindingFlags[i] & VK_DESCRIPTOR_BINDING_UPDATE_AFTER_BIND_BIT) != 0) {
      need(update_after_bind_feature(info.pBindings[i].descriptorType));
    }
  }
}

bool is_question(api::Command command) {
  using enum api::Command;
  const api::CommandInfo& info = api::describe(command);
  switch (info.canonical) {
    // These wait, or change something.
    case vkGetDeferredOperationResultKHR:
    case vkGetEventStatus:
    case vkGetFenceFdKHR:
    case vkGetFenceStatus:
    case vkGetQueryPoolResults:
    case vkGetSemaphoreCounterValue:
    case vkGetSemaphoreFdKHR:
    // These give what the program uses from then on.
    case vkGetAccelerationStructureHandleNV:
    case vkGetDeviceQueue:
    case vkGetDeviceQueue2:
    case vkGetRayTracingShaderGroupHandlesKHR:
    case vkGetSwapchainImagesKHR: return false;
    default:
      return std::string_view(info.name).starts_with("vkGet") &&
             (info.result == nullptr || info.result->kind != api::Kind::DeviceAddress);
  }
}

}  // namespace vkreel::portability
