#include "replay/portability/requirements.h"

#include <cmath>

#include "replay/portability/feature_rules.h"
#include "trace_format/api/profile.h"
#include "vk_common/spirv.h"

namespace vkreel::portability {
namespace {

using codec::if_is;

double magnitude(const api::Field& field, const std::byte* element) {
  if (field.kind == api::Kind::Float) {
    return std::abs(api::load<float>(element));
  }
  const uint64_t value = api::load_unsigned(element, field.element_size);
  return value != VK_WHOLE_SIZE ? static_cast<double>(value) : 0;
}

// By Vulkan's convention, a chained struct of zeros asks for the default behaviour.
bool is_all_zero(const api::StructInfo& type, const void* link) {
  const auto bytes = api::items(static_cast<const std::byte*>(link), type.size);
  return std::ranges::all_of(bytes.subspan(sizeof(VkBaseInStructure)),
                             [](std::byte each) { return each == std::byte{}; });
}

bool is_full_rate(const VkExtent2D* size) {
  return size != nullptr && size->width == 1 && size->height == 1;
}

template <typename Bind>
bool binds_null_buffer(const api::StructInfo& type, void* value) {
  const Bind* bind = if_is<Bind>(type, value);
  return bind != nullptr &&
         std::ranges::count(api::items(bind->pBuffers, bind->bindingCount), VkBuffer{}) > 0;
}

template <typename Copy>
bool is_raw_copy(const api::StructInfo& type, void* value) {
  const Copy* copy = if_is<Copy>(type, value);
  return copy != nullptr && (copy->flags & VK_HOST_IMAGE_COPY_MEMCPY_BIT) != 0;
}

// This happens when a program tries its cached shader binaries before its SPIR-V.
bool were_shaders_rejected(const trace::Call& call, const codec::Decoded& decoded) {
  return call.command == api::Command::vkCreateShadersEXT &&
         std::ranges::none_of(decoded.handles, &codec::HandleUse::output);
}

}  // namespace

RequirementChecker::RequirementChecker(const DevicePlan& plan, bool is_recorded_gpu,
                                       UnmetRequirements& unmet)
    : plan_(plan),
      unmet_(unmet),
      is_recorded_gpu_(is_recorded_gpu),
      formats_(plan, std::bind_front(&RequirementChecker::add, this)),
      descriptors_(plan, std::bind_front(&RequirementChecker::add, this)) {
  for (const FieldRule& rule : fields_that_need_features()) {
    if (const std::optional<MissingCapability> absent = plan.missing.find(rule.providers)) {
      bounds_.insert({rule.field != nullptr ? static_cast<const void*>(rule.field) : rule.type,
                      {rule.most, absent->name, true}});
    }
  }
  for (const LimitRule& rule : fields_with_limits()) {
    const double most = api::limit_values(*rule.limit, plan.gpu.properties.limits)[0];
    if (most < api::limit_values(*rule.limit, plan.recorded.properties.limits)[0]) {
      bounds_.insert(
          {rule.field, {most, limit_text("higher", rule.limit->name, most), rule.is_hard}});
    }
  }
}

void RequirementChecker::add(const std::string& what, bool is_hard) {
  std::vector<UnmetRequirement>& list = is_hard ? unmet_.missing : unmet_.exceeded_limits;
  if (std::ranges::count(list, what, &UnmetRequirement::what) == 0) {
    list.push_back({what, call_->number, call_->frame, call_->command});
  }
}

void RequirementChecker::need(api::Providers providers) {
  if (const std::optional<MissingCapability> absent = plan_.missing.find(providers)) {
    add(absent->name);
  }
}

// For data that only the recorded driver can interpret.
void RequirementChecker::need_recorded_driver(const char* what) {
  if (!is_recorded_gpu_) {
    add_driver_specific(what);
  }
}

void RequirementChecker::add_driver_specific(const char* what) {
  const std::string text = std::string("the recorded driver's ") + what;
  add(text);
  std::ranges::find(unmet_.missing, text, &UnmetRequirement::what)->needs_recorded_driver = true;
}

// Once memory is placed anew, not even the recorded GPU keeps that layout.
void RequirementChecker::report_swizzled_access() {
  add_driver_specific("layout of a mapped image with a DRM format modifier");
}

void RequirementChecker::observe(const trace::Call& call, const codec::Decoded& decoded) {
  call_ = &call;
  if (call.command == api::Command::vkCreateDevice) {
    for (const std::string& missing : plan_.queues.missing) {
      add(missing);
    }
    const auto* group = api::find_in_chain<VkDeviceGroupDeviceCreateInfo>(
        api::as<api::args::vkCreateDevice>(decoded.value).pCreateInfo);
    if (group != nullptr && group->physicalDeviceCount > 1) {
      need_recorded_driver("group of GPUs");
    }
    return;
  }
  check_command(call, decoded.value);
  if (!is_getter(call.command) && !were_shaders_rejected(call, decoded)) {
    replace_modifier_tiling(api::arguments_of(call.command), decoded.value);
    codec::walk(api::arguments_of(call.command), decoded.value, *this);
  }
}

void RequirementChecker::check_command(const trace::Call& call, const void* arguments) {
  using enum api::Command;
  const api::Command command = call.info().canonical;
  const std::optional<MissingCapability>& absent = plan_.missing.of(command);
  const bool changes_nothing =
      command == vkCmdSetFragmentShadingRateKHR &&
      is_full_rate(api::as<api::args::vkCmdSetFragmentShadingRateKHR>(arguments).pFragmentSize);
  if (absent && !absent->is_dispensable && !is_getter(command) && !changes_nothing) {
    add(absent->name);
  }
  if (command == vkCreatePipelineBinariesKHR) {
    need_recorded_driver("pipeline binaries");
  }
}

bool RequirementChecker::keeps_link(const api::StructInfo& type, void* link) {
  if (if_is<VkImageDrmFormatModifierExplicitCreateInfoEXT>(type, link) != nullptr) {
    need_recorded_driver("layout of an imported image");
  }
  if (const auto* rate = if_is<VkPipelineFragmentShadingRateStateCreateInfoKHR>(type, link);
      rate != nullptr && is_full_rate(&rate->fragmentSize)) {
    return false;
  }
  const std::optional<MissingCapability>& absent = plan_.missing.of(type);
  if (!absent) {
    return true;
  }
  if (const auto* clip = if_is<VkPipelineRasterizationDepthClipStateCreateInfoEXT>(type, link)) {
    dropped_depth_clip_ = clip->depthClipEnable;
  } else if (!absent->is_dispensable && !is_all_zero(type, link)) {
    add(absent->name);
  }
  return false;
}

void RequirementChecker::visit_field(const api::Field& field, std::span<std::byte> elements) {
  plan_.missing.for_each_in(field, elements, [&](const MissingApi::Value& missing, const void*) {
    if (!missing.capability.is_dispensable && !missing.replacement && !is_pool_size_type(field)) {
      add(missing.capability.name);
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

void RequirementChecker::visit_struct(const api::StructInfo& type, void* value) {
  // If the command itself is missing, its feature is not reported as well.
  if (const auto bound = bounds_.find(&type);
      bound != bounds_.end() && !plan_.missing.of(call_->command)) {
    add(bound->second.what);
  }
  if (!is_recorded_gpu_) {
    formats_.visit(type, value);
  }
  descriptors_.visit(type, value);
  if (const auto* module = if_is<VkShaderModuleCreateInfo>(type, value)) {
    check_shader(module->pCode, module->codeSize);
  } else if (const auto* shader = if_is<VkShaderCreateInfoEXT>(type, value)) {
    check_shader(shader->pCode, shader->codeSize);
  } else if (is_raw_copy<VkCopyMemoryToImageInfo>(type, value) ||
             is_raw_copy<VkCopyImageToMemoryInfo>(type, value)) {
    need_recorded_driver("tiling of images");
  } else if (if_is<VkSparseImageMemoryBindInfo>(type, value) != nullptr) {
    need_recorded_driver("layout of sparse images");
  } else if (const auto* subgroup =
                 if_is<VkPipelineShaderStageRequiredSubgroupSizeCreateInfo>(type, value)) {
    const uint32_t size = subgroup->requiredSubgroupSize;
    if ((size < plan_.gpu.subgroup_sizes.first || size > plan_.gpu.subgroup_sizes.second) &&
        !is_recorded_gpu_) {
      add("subgroups of " + std::to_string(size));
    }
  } else if (binds_null_buffer<api::args::vkCmdBindVertexBuffers>(type, value) ||
             binds_null_buffer<api::args::vkCmdBindVertexBuffers2>(type, value)) {
    need("nullDescriptor");
  } else {
    check_pipeline_state(type, value);
  }
}

void RequirementChecker::check_pipeline_state(const api::StructInfo& type, void* value) {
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
    const uint32_t most = plan_.gpu.properties.limits.maxPushConstantsSize;
    if (uint64_t{range->offset} + range->size > most &&
        most < plan_.recorded.properties.limits.maxPushConstantsSize) {
      add(limit_text("higher", "maxPushConstantsSize", most));
    }
  }
}

void RequirementChecker::check_shader(const void* code, size_t bytes) {
  const auto words = api::items(static_cast<const uint32_t*>(code), bytes / 4);
  if (!common::spirv::is_module(words)) {
    need_recorded_driver("binary shaders");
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

  common::spirv::for_each_instruction(words, [&](const common::spirv::Instruction& instruction) {
    if (instruction.opcode == common::spirv::OpExecutionMode &&
        instruction[1] == common::spirv::ExecutionModeLocalSize) {
      check_work_group(instruction.from(2));
    }
    const bool is_extension = instruction.opcode == common::spirv::OpExtension;
    if (!is_extension && instruction.opcode != common::spirv::OpCapability) {
      return;
    }
    const std::string_view text = instruction.text(0);
    for (const api::ShaderNeed& row : api::shader_needs) {
      if (row.extension != nullptr ? is_extension && text == row.extension
                                   : !is_extension && instruction[0] == row.capability) {
        need(row.providers);
      }
    }
  });
}

void RequirementChecker::check_work_group(std::span<const uint32_t> size) {
  double invocations = 1;
  for (const uint32_t side : size) {
    invocations *= side;
  }
  const uint32_t most = plan_.gpu.properties.limits.maxComputeWorkGroupInvocations;
  if (invocations > most &&
      most < plan_.recorded.properties.limits.maxComputeWorkGroupInvocations) {
    add(limit_text("higher", "maxComputeWorkGroupInvocations", most), false);
  }
}

bool is_getter(api::Command command) {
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
    // These return handles that later calls use.
    case vkGetAccelerationStructureHandleNV:
    case vkGetDeviceQueue:
    case vkGetDeviceQueue2:
    case vkGetRayTracingShaderGroupHandlesKHR:
    case vkGetSwapchainImagesKHR: return false;
    default:
      return info.command_class == api::CommandClass::Get &&
             (info.result == nullptr || info.result->kind != api::Kind::DeviceAddress);
  }
}

}  // namespace vkreel::portability
