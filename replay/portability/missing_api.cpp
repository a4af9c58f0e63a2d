#include "replay/portability/missing_api.h"

#include "replay/portability/feature_rules.h"

namespace vkreel::portability {
namespace {

// Extensions that the replay can do without, by parts of their names.
constexpr std::string_view kDispensable =
    // The replay has its own window system, its own memory, and nothing to share with.
    "swapchain present display surface hdr_metadata external_ drm_format_modifier "
    "queue_family_foreign dedicated_allocation map_memory_placed "
    // The replay emulates these.
    "push_descriptor pushDescriptor "
    // Hints.
    "memory_priority pageable_device memory_overallocation device_coherent_memory global_priority "
    "image_format_list image_compression_control "
    "AMD_rasterization_order pipeline_creation_cache_control validation_cache low_latency anti_lag "
    "private_data internally_synchronized_queues "
    // Diagnostics.
    "debug_marker tooling_info calibrated_timestamps device_fault diagnostic memory_report "
    "address_binding_report pipeline_creation_feedback pipeline_executable_properties "
    "subpass_merge_feedback frame_boundary";

struct ValueReplacement {
  std::string_view type;
  uint64_t value;
  uint64_t replacement;
};

constexpr ValueReplacement kValueReplacements[] = {
    {"VkAttachmentLoadOp", VK_ATTACHMENT_LOAD_OP_NONE, VK_ATTACHMENT_LOAD_OP_LOAD},
    {"VkAttachmentStoreOp", VK_ATTACHMENT_STORE_OP_NONE, VK_ATTACHMENT_STORE_OP_STORE},
    // This state is removed from its list. A coarser rate is reported at the command that sets it.
    {"VkDynamicState", VK_DYNAMIC_STATE_FRAGMENT_SHADING_RATE_KHR, VK_DYNAMIC_STATE_MAX_ENUM},
    {"VkImageLayout", VK_IMAGE_LAYOUT_PRESENT_SRC_KHR, VK_IMAGE_LAYOUT_GENERAL},
    {"VkImageLayout", VK_IMAGE_LAYOUT_SHARED_PRESENT_KHR, VK_IMAGE_LAYOUT_GENERAL}};

constexpr uint64_t kOptionalGeometryStages = VK_PIPELINE_STAGE_GEOMETRY_SHADER_BIT |
                                             VK_PIPELINE_STAGE_TESSELLATION_CONTROL_SHADER_BIT |
                                             VK_PIPELINE_STAGE_TESSELLATION_EVALUATION_SHADER_BIT;

// Usage, access and stage flags only allow or order a use, so they can be dropped. The use itself,
// if there is one, is reported where it occurs.
std::optional<uint64_t> replacement_for(std::string_view type, uint64_t value) {
  for (const ValueReplacement& row : kValueReplacements) {
    if (row.type == type && row.value == value) {
      return row.replacement;
    }
  }
  if (type.starts_with("VkPipelineStageFlagBits")) {
    // The barrier's access flags still need some shader stage.
    return (value & kOptionalGeometryStages) != 0 ? VK_PIPELINE_STAGE_VERTEX_SHADER_BIT : 0;
  }
  const bool permits = type.starts_with("VkAccessFlagBits") ||
                       type.starts_with("VkBufferUsageFlagBits") ||
                       type.starts_with("VkImageUsageFlagBits");
  return permits ? std::optional<uint64_t>(0) : std::nullopt;
}

bool is_dispensable(api::Providers providers) {
  return std::ranges::any_of(api::split_names(kDispensable), [&](std::string_view part) {
    return std::string_view(providers).find(part) != std::string_view::npos;
  });
}

std::string readable(std::string_view provider) {
  constexpr std::string_view kPrefix = "VK_VERSION_1_";
  return provider.starts_with(kPrefix) ? "Vulkan 1." + std::string(provider.substr(kPrefix.size()))
                                       : std::string(provider);
}

}  // namespace

MissingApi::MissingApi(CapabilityNames had, CapabilityNames has)
    : recorded_(std::move(had)), available_(std::move(has)), values_(api::enums.size()) {
  for (const api::Providers providers : api::command_providers) {
    commands_.push_back(find(providers));
  }
  for (const api::Providers providers : api::struct_providers) {
    structs_.push_back(find(providers));
  }
  for (const api::ValueProviders& each : api::value_providers) {
    add_value(each.type, each.value, each.providers);
  }
  for (const api::ValueProviders& each : values_that_need_features()) {
    add_value(each.type, each.value, each.providers);
  }
}

void MissingApi::add_value(uint16_t type, uint64_t value, api::Providers providers) {
  const std::string_view name = api::enums[type].name;
  std::optional<MissingCapability> absent = find(providers);
  // A mask of all stages is valid anywhere, and a stage that is used shows in its shader.
  if (absent && name != "VkShaderStageFlagBits" &&
      std::ranges::count(values_[type], value, &Value::value) == 0) {
    values_[type].push_back({value, std::move(*absent), replacement_for(name, value)});
  }
}

std::optional<MissingCapability> MissingApi::find(api::Providers providers) const {
  if (has_any(available_, providers) || !has_any(recorded_, providers)) {
    return std::nullopt;
  }
  MissingCapability absent{"", is_dispensable(providers)};
  for (const std::string_view provider : api::split_names(providers)) {
    if (recorded_.contains(provider) && !provider.starts_with("VK_VERSION_")) {
      absent.name = provider;
      break;
    }
    absent.name += (absent.name.empty() ? "" : " or ") + readable(provider);
  }
  return absent;
}

VkImageLayout MissingApi::layout(VkImageLayout recorded) const {
  const auto type = static_cast<size_t>(api::find_enum("VkImageLayout") - api::enums.data());
  const auto found = std::ranges::find(values_[type], uint64_t{recorded}, &Value::value);
  return found != values_[type].end()
             ? static_cast<VkImageLayout>(found->replacement.value_or(recorded))
             : recorded;
}

}  // namespace vkreel::portability
