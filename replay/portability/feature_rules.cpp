#include "replay/portability/feature_rules.h"

#include <fmt/format.h>

#include "base/error.h"
#include "trace_format/api/profile.h"

namespace vkreel::portability {
namespace {

struct FieldRow {
  const char* type;   // A struct, or a command.
  const char* field;  // Null if the type itself needs the feature.
  const char* feature;
  double most = 0;  // Without the feature, the field's magnitude is no more than this.
};

constexpr FieldRow kFieldRows[] = {
    {"VkCommandBufferInheritanceInfo", "occlusionQueryEnable", "inheritedQueries"},
    {"VkCommandBufferInheritanceConditionalRenderingInfoEXT", "conditionalRenderingEnable",
     "inheritedConditionalRendering"},
    {"VkFramebufferAttachmentsCreateInfo", nullptr, "imagelessFramebuffer"},
    {"VkGraphicsPipelineLibraryCreateInfoEXT", nullptr, "graphicsPipelineLibrary"},
    {"VkPipelineColorBlendStateCreateInfo", "logicOpEnable", "logicOp"},
    {"VkPipelineDepthStencilStateCreateInfo", "depthBoundsTestEnable", "depthBounds"},
    {"VkPipelineMultisampleStateCreateInfo", "alphaToOneEnable", "alphaToOne"},
    {"VkPipelineMultisampleStateCreateInfo", "sampleShadingEnable", "sampleRateShading"},
    {"VkPipelineRasterizationLineStateCreateInfo", "stippledLineEnable",
     "stippledBresenhamLines stippledRectangularLines stippledSmoothLines"},
    {"VkPipelineRasterizationStateCreateInfo", "depthBiasClamp", "depthBiasClamp"},
    {"VkPipelineRasterizationStateCreateInfo", "depthClampEnable", "depthClamp"},
    {"VkPipelineRasterizationStateCreateInfo", "lineWidth", "wideLines", 1},
    {"VkPipelineViewportStateCreateInfo", "viewportCount", "multiViewport", 1},
    {"VkRenderPassMultiviewCreateInfo", "pViewMasks", "multiview"},
    {"VkRenderingInfo", "viewMask", "multiview"},
    {"VkSamplerCreateInfo", "anisotropyEnable", "samplerAnisotropy"},
    {"VkSamplerReductionModeCreateInfo", "reductionMode", "samplerFilterMinmax"},
    {"VkSemaphoreTypeCreateInfo", "semaphoreType", "timelineSemaphore"},
    {"VkSubpassDescription2", "viewMask", "multiview"},
    {"VkViewport", "maxDepth", VK_EXT_DEPTH_RANGE_UNRESTRICTED_EXTENSION_NAME, 1},
    {"VkViewport", "minDepth", VK_EXT_DEPTH_RANGE_UNRESTRICTED_EXTENSION_NAME, 1},
    {"vkCmdDrawIndexedIndirect", "drawCount", "multiDrawIndirect", 1},
    {"vkCmdDrawIndexedIndirectCount", nullptr, "drawIndirectCount VK_AMD_draw_indirect_count"},
    {"vkCmdDrawIndirect", "drawCount", "multiDrawIndirect", 1},
    {"vkCmdDrawIndirectCount", nullptr, "drawIndirectCount VK_AMD_draw_indirect_count"},
    {"vkCmdSetDepthBias", "depthBiasClamp", "depthBiasClamp"},
    {"vkCmdSetDepthBoundsTestEnable", "depthBoundsTestEnable", "depthBounds"},
    {"vkCmdSetDepthClampEnableEXT", "depthClampEnable", "depthClamp"},
    {"vkCmdSetLineWidth", "lineWidth", "wideLines", 1},
    {"vkCmdSetLogicOpEnableEXT", "logicOpEnable", "logicOp"},
    {"vkCmdSetViewport", "firstViewport", "multiViewport"},
    {"vkCmdSetViewport", "viewportCount", "multiViewport", 1},
    {"vkCmdSetViewportWithCount", "viewportCount", "multiViewport", 1},
    {"vkCreateSamplerYcbcrConversion", nullptr, "samplerYcbcrConversion"},
    {"vkQueueBindSparse", nullptr, "sparseBinding"},
    {"vkResetQueryPool", nullptr, "hostQueryReset"},
    // Commands that need a feature as well as their extension.
    {"vkCmdBeginConditionalRenderingEXT", nullptr, "conditionalRendering"},
    {"vkCmdBeginRendering", nullptr, "dynamicRendering"},
    {"vkCmdBeginTransformFeedbackEXT", nullptr, "transformFeedback"},
    {"vkCmdDrawMeshTasksEXT", nullptr, "meshShader"},
    {"vkCmdDrawMultiEXT", nullptr, "multiDraw"},
    {"vkCmdDrawMultiIndexedEXT", nullptr, "multiDraw"},
    {"vkCmdPipelineBarrier2", nullptr, "synchronization2"},
    {"vkCmdSetColorWriteEnableEXT", nullptr, "colorWriteEnable"},
    {"vkCmdSetVertexInputEXT", nullptr, "vertexInputDynamicState"},
    {"vkCopyImageToImage", nullptr, "hostImageCopy"},
    {"vkCopyImageToMemory", nullptr, "hostImageCopy"},
    {"vkCopyMemoryToImage", nullptr, "hostImageCopy"},
    {"vkCreateShadersEXT", nullptr, "shaderObject"},
    {"vkQueueSubmit2", nullptr, "synchronization2"},
    {"vkTransitionImageLayout", nullptr, "hostImageCopy"},
};

struct ValueRow {
  const char* type;
  uint64_t value;
  const char* feature;
};

constexpr const char* kBindingFlags = "VkDescriptorBindingFlagBits";

constexpr ValueRow kValueRows[] = {
    {"VkBlendFactor", VK_BLEND_FACTOR_ONE_MINUS_SRC1_ALPHA, "dualSrcBlend"},
    {"VkBlendFactor", VK_BLEND_FACTOR_ONE_MINUS_SRC1_COLOR, "dualSrcBlend"},
    {"VkBlendFactor", VK_BLEND_FACTOR_SRC1_ALPHA, "dualSrcBlend"},
    {"VkBlendFactor", VK_BLEND_FACTOR_SRC1_COLOR, "dualSrcBlend"},
    {"VkBufferCreateFlagBits", VK_BUFFER_CREATE_PROTECTED_BIT, "protectedMemory"},
    {"VkBufferCreateFlagBits", VK_BUFFER_CREATE_SPARSE_ALIASED_BIT, "sparseResidencyAliased"},
    {"VkBufferCreateFlagBits", VK_BUFFER_CREATE_SPARSE_BINDING_BIT, "sparseBinding"},
    {"VkBufferCreateFlagBits", VK_BUFFER_CREATE_SPARSE_RESIDENCY_BIT, "sparseResidencyBuffer"},
    {"VkBufferUsageFlagBits", VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT, "bufferDeviceAddress"},
    {kBindingFlags, VK_DESCRIPTOR_BINDING_PARTIALLY_BOUND_BIT, "descriptorBindingPartiallyBound"},
    {kBindingFlags, VK_DESCRIPTOR_BINDING_UPDATE_UNUSED_WHILE_PENDING_BIT,
     "descriptorBindingUpdateUnusedWhilePending"},
    {kBindingFlags, VK_DESCRIPTOR_BINDING_VARIABLE_DESCRIPTOR_COUNT_BIT,
     "descriptorBindingVariableDescriptorCount"},
    {"VkDescriptorType", VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK, "inlineUniformBlock"},
    {"VkDynamicState", VK_DYNAMIC_STATE_LOGIC_OP_EXT, "extendedDynamicState2LogicOp"},
    {"VkDynamicState", VK_DYNAMIC_STATE_PATCH_CONTROL_POINTS_EXT,
     "extendedDynamicState2PatchControlPoints"},
    {"VkImageCreateFlagBits", VK_IMAGE_CREATE_PROTECTED_BIT, "protectedMemory"},
    {"VkImageCreateFlagBits", VK_IMAGE_CREATE_SPARSE_ALIASED_BIT, "sparseResidencyAliased"},
    {"VkImageCreateFlagBits", VK_IMAGE_CREATE_SPARSE_BINDING_BIT, "sparseBinding"},
    {"VkImageCreateFlagBits", VK_IMAGE_CREATE_SPARSE_RESIDENCY_BIT, "sparseResidencyImage2D"},
    {"VkImageViewType", VK_IMAGE_VIEW_TYPE_CUBE_ARRAY, "imageCubeArray"},
    {"VkIndexType", VK_INDEX_TYPE_UINT8, "indexTypeUint8"},
    {"VkLineRasterizationMode", VK_LINE_RASTERIZATION_MODE_BRESENHAM, "bresenhamLines"},
    {"VkLineRasterizationMode", VK_LINE_RASTERIZATION_MODE_RECTANGULAR, "rectangularLines"},
    {"VkLineRasterizationMode", VK_LINE_RASTERIZATION_MODE_RECTANGULAR_SMOOTH, "smoothLines"},
    {"VkPipelineStageFlagBits", VK_PIPELINE_STAGE_GEOMETRY_SHADER_BIT, "geometryShader"},
    {"VkPipelineStageFlagBits", VK_PIPELINE_STAGE_TESSELLATION_CONTROL_SHADER_BIT,
     "tessellationShader"},
    {"VkPipelineStageFlagBits", VK_PIPELINE_STAGE_TESSELLATION_EVALUATION_SHADER_BIT,
     "tessellationShader"},
    {"VkPipelineStageFlagBits2", VK_PIPELINE_STAGE_GEOMETRY_SHADER_BIT, "geometryShader"},
    {"VkPipelineStageFlagBits2", VK_PIPELINE_STAGE_TESSELLATION_CONTROL_SHADER_BIT,
     "tessellationShader"},
    {"VkPipelineStageFlagBits2", VK_PIPELINE_STAGE_TESSELLATION_EVALUATION_SHADER_BIT,
     "tessellationShader"},
    {"VkPolygonMode", VK_POLYGON_MODE_LINE, "fillModeNonSolid"},
    {"VkPolygonMode", VK_POLYGON_MODE_POINT, "fillModeNonSolid"},
    {"VkPrimitiveTopology", VK_PRIMITIVE_TOPOLOGY_LINE_LIST_WITH_ADJACENCY, "geometryShader"},
    {"VkPrimitiveTopology", VK_PRIMITIVE_TOPOLOGY_LINE_STRIP_WITH_ADJACENCY, "geometryShader"},
    {"VkPrimitiveTopology", VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST_WITH_ADJACENCY, "geometryShader"},
    {"VkPrimitiveTopology", VK_PRIMITIVE_TOPOLOGY_TRIANGLE_STRIP_WITH_ADJACENCY, "geometryShader"},
    {"VkProvokingVertexModeEXT", VK_PROVOKING_VERTEX_MODE_LAST_VERTEX_EXT, "provokingVertexLast"},
    {"VkQueryControlFlagBits", VK_QUERY_CONTROL_PRECISE_BIT, "occlusionQueryPrecise"},
    {"VkQueryType", VK_QUERY_TYPE_PIPELINE_STATISTICS, "pipelineStatisticsQuery"},
    {"VkSamplerAddressMode", VK_SAMPLER_ADDRESS_MODE_MIRROR_CLAMP_TO_EDGE,
     "samplerMirrorClampToEdge"},
};

struct LimitRow {
  const char* type;
  const char* field;
  const char* limit;
  bool is_hard;
};

constexpr LimitRow kLimitRows[] = {
    {"VkDescriptorBufferInfo", "range", "maxStorageBufferRange", false},
    {"VkFramebufferCreateInfo", "height", "maxFramebufferHeight", true},
    {"VkFramebufferCreateInfo", "layers", "maxFramebufferLayers", true},
    {"VkFramebufferCreateInfo", "width", "maxFramebufferWidth", true},
    {"VkPipelineLayoutCreateInfo", "setLayoutCount", "maxBoundDescriptorSets", true},
    {"VkPipelineVertexInputStateCreateInfo", "vertexAttributeDescriptionCount",
     "maxVertexInputAttributes", true},
    {"VkPipelineVertexInputStateCreateInfo", "vertexBindingDescriptionCount",
     "maxVertexInputBindings", true},
    {"VkPipelineViewportStateCreateInfo", "viewportCount", "maxViewports", true},
    {"VkRenderingInfo", "colorAttachmentCount", "maxColorAttachments", true},
    {"VkSamplerCreateInfo", "mipLodBias", "maxSamplerLodBias", false},
    {"VkSubpassDescription", "colorAttachmentCount", "maxColorAttachments", true},
    {"VkSubpassDescription2", "colorAttachmentCount", "maxColorAttachments", true},
    {"VkVertexInputAttributeDescription", "offset", "maxVertexInputAttributeOffset", false},
    {"VkVertexInputBindingDescription", "stride", "maxVertexInputBindingStride", false},
    {"vkCmdSetVertexInputEXT", "vertexAttributeDescriptionCount", "maxVertexInputAttributes", true},
};

template <typename Item>
const Item& named(std::span<const Item> items, std::string_view name) {
  const auto found = std::ranges::find(items, name, &Item::name);
  if (found == items.end()) {
    throw Error("the registry has no " + std::string(name));
  }
  return *found;
}

uint16_t enum_named(std::string_view name) {
  return static_cast<uint16_t>(&named(api::enums, name) - api::enums.data());
}

std::string letters_of(std::string_view name) {
  std::string letters;
  for (const char each : name) {
    letters.append(each != '_' ? 1 : 0, static_cast<char>(std::tolower(each)));
  }
  return letters;
}

// Each of these states has a feature of its own, named after it.
void add_dynamic_states(std::vector<api::ValueProviders>& rules) {
  constexpr std::string_view kPrefix = "extendedDynamicState3";
  const uint16_t type = enum_named("VkDynamicState");
  for (const api::Field& feature :
       api::describe<VkPhysicalDeviceExtendedDynamicState3FeaturesEXT>().fields.subspan(2)) {
    const std::string stem =
        "vkdynamicstate" + letters_of(std::string_view(feature.name).substr(kPrefix.size()));
    for (const api::Enumerator& state : api::enums[type].values) {
      if (const std::string name = letters_of(state.name);
          name == stem + "ext" || name == stem + "nv") {
        rules.push_back({type, state.value, feature.name});
      }
    }
  }
}

}  // namespace

std::optional<UpperBound> bound_of_limit(const DevicePlan& plan, const char* limit, bool is_hard) {
  const api::Field& field = named(api::describe<VkPhysicalDeviceLimits>().fields, limit);
  const double most = api::limit_values(field, plan.gpu.properties.limits)[0];
  if (most < api::limit_values(field, plan.recorded.properties.limits)[0]) {
    return UpperBound{
        most, fmt::format("a higher {} ({} here)", limit, static_cast<uint64_t>(most)), is_hard};
  }
  return std::nullopt;
}

UpperBounds upper_bounds(const DevicePlan& plan) {
  UpperBounds bounds;
  for (const FieldRow& row : kFieldRows) {
    const api::StructInfo& type = named(api::structs, row.type);
    const void* key = &type;
    key = row.field != nullptr ? &named(type.fields, row.field) : key;
    if (const std::optional<MissingCapability> absent = plan.missing.find(row.feature)) {
      bounds.insert({key, {row.most, absent->name, true}});
    }
  }
  for (const LimitRow& row : kLimitRows) {
    const api::Field& field = named(named(api::structs, row.type).fields, row.field);
    if (const std::optional<UpperBound> bound = bound_of_limit(plan, row.limit, row.is_hard)) {
      bounds.insert({&field, *bound});
    }
  }
  return bounds;
}

std::vector<api::ValueProviders> values_that_need_features() {
  std::vector<api::ValueProviders> rules;
  for (const ValueRow& row : kValueRows) {
    rules.push_back({enum_named(row.type), row.value, row.feature});
  }
  add_dynamic_states(rules);
  return rules;
}

}  // namespace vkreel::portability
