#include "replay/portability/requirements.h"

#include <cmath>
#include <numeric>

#include "replay/portability/fields.h"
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

bool RequirementChecker::must_see(api::Command command) const {
  using enum api::Command;
  const auto may_be_unmet = [this](const api::Field& field) {
    return !plan_.missing.of(field).empty() || bounds_.contains(&field);
  };
  if (!is_flat(command) || plan_.missing.of(command) ||
      bounds_.contains(&api::arguments_of(command)) || has_field(command, may_be_unmet)) {
    return true;
  }
  // The flat commands that have checks of their own.
  switch (api::describe(command).canonical) {
    case vkCmdBindDescriptorSets: return descriptors_.checks_dynamic_offsets();
    case vkCmdBindVertexBuffers:
    case vkCmdBindVertexBuffers2: return plan_.missing.find("nullDescriptor").has_value();
    case vkCmdSetDepthBias: return !plan_.replaced_formats.empty();
    default: return false;
  }
}

void RequirementChecker::need_recorded_driver(const char* what) {
  if (!is_recorded_gpu_) {
    report_.add_driver_specific(what);
  }
}

// Once memory is placed anew, not even the recorded GPU keeps that layout.
void RequirementChecker::report_swizzled_access() {
  report_.add_driver_specific("layout of a mapped image with a DRM format modifier");
}

void RequirementChecker::observe(const trace::Call& call, const codec::Decoded& decoded) {
  report_.call = &call;
  if (call.command == api::Command::vkCreateDevice) {
    for (const std::string& missing : plan_.queues.missing) {
      report_.add(missing);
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
    descriptors_.check_binds(call.command, decoded.value);
    formats_.check_transfers(call.command, decoded.value);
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
    report_.add(absent->name);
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
    report_.add(absent->name);
  }
  return false;
}

void RequirementChecker::visit_field(const api::Field& field, std::span<std::byte> elements) {
  plan_.missing.for_each_in(field, elements, [&](const MissingApi::Value& missing, const void*) {
    if (!missing.capability.is_dispensable && !missing.replacement && !is_pool_size_type(field)) {
      report_.add(missing.capability.name);
    }
  });
  for (auto [bound, end] = bounds_.equal_range(&field); bound != end; ++bound) {
    for (size_t at = 0; at < elements.size(); at += field.element_size) {
      if (magnitude(field, &elements[at]) > bound->second.most) {
        report_.add(bound->second.what, bound->second.is_hard);
      }
    }
  }
}

void RequirementChecker::visit_struct(const api::StructInfo& type, void* value) {
  // If the command itself is missing, its feature is not reported as well.
  if (const auto bound = bounds_.find(&type);
      bound != bounds_.end() && !plan_.missing.of(report_.call->command)) {
    report_.add(bound->second.what);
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
      report_.add("subgroups of " + std::to_string(size));
    }
  } else if (binds_null_buffer<api::args::vkCmdBindVertexBuffers>(type, value) ||
             binds_null_buffer<api::args::vkCmdBindVertexBuffers2>(type, value)) {
    report_.need("nullDescriptor");
  } else {
    check_pipeline_state(type, value);
  }
}

void RequirementChecker::check_pipeline_state(const api::StructInfo& type, void* value) {
  if (const auto* raster = if_is<VkPipelineRasterizationStateCreateInfo>(type, value)) {
    // Without the extension, depth is clipped unless it is clamped.
    if (std::exchange(dropped_depth_clip_, std::nullopt) == raster->depthClampEnable) {
      report_.add(VK_EXT_DEPTH_CLIP_ENABLE_EXTENSION_NAME);
    }
  } else if (const auto* blend = if_is<VkPipelineColorBlendStateCreateInfo>(type, value)) {
    const auto attachments = api::items(blend->pAttachments, blend->attachmentCount);
    if (std::ranges::any_of(attachments, [&](const auto& each) {
          return std::memcmp(&each, attachments.data(), sizeof each) != 0;
        })) {
      report_.need("independentBlend");
    }
  } else if (const auto* range = if_is<VkPushConstantRange>(type, value)) {
    report_.need_limit("maxPushConstantsSize", static_cast<double>(range->offset) + range->size,
                       true);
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
  report_.need(
      kByMinorVersion[std::min<size_t>(words[1] >> 8U & 0xFFU, kByMinorVersion.size() - 1)]);

  common::spirv::for_each_instruction(words, [&](const common::spirv::Instruction& instruction) {
    if (instruction.opcode == common::spirv::OpExecutionMode &&
        instruction[1] == common::spirv::ExecutionModeLocalSize) {
      const auto sides = instruction.from(2);
      report_.need_limit("maxComputeWorkGroupInvocations",
                         std::accumulate(sides.begin(), sides.end(), 1.0, std::multiplies()),
                         false);
    }
    const bool is_extension = instruction.opcode == common::spirv::OpExtension;
    if (!is_extension && instruction.opcode != common::spirv::OpCapability) {
      return;
    }
    const std::string_view text = instruction.text(0);
    for (const api::ShaderNeed& row : api::shader_needs) {
      if (row.extension != nullptr ? is_extension && text == row.extension
                                   : !is_extension && instruction[0] == row.capability) {
        report_.need(row.providers);
      }
    }
  });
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
