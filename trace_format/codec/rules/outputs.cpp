// Which bytes of an output the driver has written.
#include "generated/codec_rules.h"
#include "trace_format/api/queries.h"

namespace vkreel::codec::rules {

bool has_outputs(const FieldContext& site) { return site.outputs == Outputs::Written; }

void no_bytes(const FieldContext& /*site*/, UsedBytes& /*used*/) {}

// These commands write no data when they return VK_INCOMPLETE.
void all_if_complete(const FieldContext& site, UsedBytes& used) {
  const auto command = std::ranges::find_if(api::commands, [&](const api::CommandInfo& each) {
    return &api::structs[each.arguments] == &site.path.type;
  });
  if (api::load<VkResult>(api::address_of(*command->result, site.path.value)) == VK_SUCCESS) {
    used.keep_all();
  }
}

void query_results(const FieldContext& site, UsedBytes& used) {
  const auto& get = site.owner<api::args::vkGetQueryPoolResults>();
  if (const auto values = site.program.values_per_query(get.queryPool)) {
    api::for_each_query_result(get, get.result, *values,
                               [&](Range written) { used.keep(written.begin, written.size()); });
  }
}

void group_handles(const FieldContext& site, UsedBytes& used) {
  const auto& get = site.owner<api::args::vkGetRayTracingShaderGroupHandlesKHR>();
  used.keep(0, uint64_t{get.groupCount} * site.program.group_handle_size());
}

void structure_handle(const FieldContext& /*site*/, UsedBytes& used) {
  used.keep(0, sizeof(uint64_t));
}

void structure_properties(const FieldContext& site, UsedBytes& used) {
  const auto& get = site.owner<api::args::vkWriteAccelerationStructuresPropertiesKHR>();
  used.keep_strided(0, sizeof(VkDeviceSize), get.accelerationStructureCount, get.stride);
}

void micromap_properties(const FieldContext& site, UsedBytes& used) {
  const auto& get = site.owner<api::args::vkWriteMicromapsPropertiesEXT>();
  used.keep_strided(0, sizeof(VkDeviceSize), get.micromapCount, get.stride);
}

// A failed call may not have written each item's VkResult, so only valid VkResult values are kept.
void item_statuses(const FieldContext& site, UsedBytes& used) {
  if (site.outputs != Outputs::Failed) {
    used.keep(0, has_outputs(site) ? used.size() : 0);
    return;
  }
  const auto* bind = site.within<VkBindMemoryStatus>();
  const VkResult* statuses =
      bind != nullptr ? bind->pResult : site.owner<VkPresentInfoKHR>().pResults;
  const auto known = api::find_enum("VkResult")->values;
  for (size_t i = 0; i < used.size() / sizeof(VkResult); ++i) {
    const auto status = static_cast<uint64_t>(api::load<int32_t>(&statuses[i]));
    if (std::ranges::count(known, status, &api::Enumerator::value) != 0) {
      used.keep(i * sizeof(VkResult), sizeof(VkResult));
    }
  }
}

// A driver that gives no creation feedback for a stage may leave that struct unwritten.
bool has_feedback(const FieldContext& site) {
  constexpr VkFlags kDetails = VK_PIPELINE_CREATION_FEEDBACK_APPLICATION_PIPELINE_CACHE_HIT_BIT |
                               VK_PIPELINE_CREATION_FEEDBACK_BASE_PIPELINE_ACCELERATION_BIT;
  return has_outputs(site) && (site.owner<VkPipelineCreationFeedback>().flags & ~kDetails) ==
                                  VK_PIPELINE_CREATION_FEEDBACK_VALID_BIT;
}

}  // namespace vkreel::codec::rules
