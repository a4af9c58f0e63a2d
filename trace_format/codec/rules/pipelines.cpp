// Which parts of a pipeline's create info Vulkan reads. The specification divides graphics state
// into four subsets; a pipeline ignores those that it does not contain or can never reach.
#include "generated/codec_rules.h"
#include "trace_format/api/access.h"

namespace vkreel::codec::rules {
namespace {

using api::find_in_chain;
using Stages = std::span<const VkPipelineShaderStageCreateInfo>;

constexpr VkFlags kVertexInput = VK_GRAPHICS_PIPELINE_LIBRARY_VERTEX_INPUT_INTERFACE_BIT_EXT;
constexpr VkFlags kPreRasterization =
    VK_GRAPHICS_PIPELINE_LIBRARY_PRE_RASTERIZATION_SHADERS_BIT_EXT;
constexpr VkFlags kFragmentShader = VK_GRAPHICS_PIPELINE_LIBRARY_FRAGMENT_SHADER_BIT_EXT;
constexpr VkFlags kFragmentOutput = VK_GRAPHICS_PIPELINE_LIBRARY_FRAGMENT_OUTPUT_INTERFACE_BIT_EXT;
constexpr VkFlags kShaders = kPreRasterization | kFragmentShader;

template <typename Info>
VkPipelineCreateFlags2 create_flags(const Info& info) {
  const auto* wide = find_in_chain<VkPipelineCreateFlags2CreateInfo>(info.pNext);
  return wide != nullptr ? wide->flags : info.flags;
}

bool has_stage(Stages stages, VkShaderStageFlags wanted) {
  return std::ranges::any_of(stages,
                             [&](const auto& stage) { return (stage.stage & wanted) != 0; });
}

bool is_dynamic(const FieldContext& site, VkDynamicState state) {
  const auto* pipeline = site.within<VkGraphicsPipelineCreateInfo>();
  if (pipeline == nullptr || pipeline->pDynamicState == nullptr) {
    return false;
  }
  const auto states = api::items(pipeline->pDynamicState->pDynamicStates,
                                 pipeline->pDynamicState->dynamicStateCount);
  return std::ranges::find(states, state) != states.end();
}

// Whether the pipeline itself gives the values of a test or an operation that may be switched on.
bool has_static_values(const FieldContext& site, VkBool32 enabled, VkDynamicState enable,
                       VkDynamicState values) {
  return (enabled != VK_FALSE || is_dynamic(site, enable)) && !is_dynamic(site, values);
}

bool has_static_stencil(const FieldContext& site, VkDynamicState value) {
  const auto* state = site.within<VkPipelineDepthStencilStateCreateInfo>();
  return state == nullptr || has_static_values(site, state->stencilTestEnable,
                                               VK_DYNAMIC_STATE_STENCIL_TEST_ENABLE, value);
}

bool blends_with_constant(const VkPipelineColorBlendAttachmentState& blend) {
  return std::ranges::any_of(std::array{blend.srcColorBlendFactor, blend.dstColorBlendFactor,
                                        blend.srcAlphaBlendFactor, blend.dstAlphaBlendFactor},
                             [](VkBlendFactor factor) {
                               return factor >= VK_BLEND_FACTOR_CONSTANT_COLOR &&
                                      factor <= VK_BLEND_FACTOR_ONE_MINUS_CONSTANT_ALPHA;
                             });
}

class Pipeline {
 public:
  Pipeline(const FieldContext& site, const VkGraphicsPipelineCreateInfo& info)
      : site_(site), info_(info) {}
  explicit Pipeline(const FieldContext& site)
      : Pipeline(site, site.owner<VkGraphicsPipelineCreateInfo>()) {}

  bool links_libraries() const {
    const auto* libraries = find_in_chain<VkPipelineLibraryCreateInfoKHR>(info_.pNext);
    return libraries != nullptr && libraries->libraryCount > 0;
  }

  bool contains(VkFlags subsets) const {
    if (const auto* library = find_in_chain<VkGraphicsPipelineLibraryCreateInfoEXT>(info_.pNext)) {
      return (library->flags & subsets) != 0;
    }
    return (create_flags(info_) & VK_PIPELINE_CREATE_LIBRARY_BIT_KHR) == 0 && !links_libraries();
  }

  bool rasterizes_with(VkFlags subsets) const {
    const bool discards = contains(kPreRasterization) && info_.pRasterizationState != nullptr &&
                          info_.pRasterizationState->rasterizerDiscardEnable != VK_FALSE &&
                          !is_dynamic(site_, VK_DYNAMIC_STATE_RASTERIZER_DISCARD_ENABLE);
    return contains(subsets) && !discards;
  }

  bool has_early_stage(VkShaderStageFlags wanted) const {
    return contains(kPreRasterization) &&
           has_stage(api::items(info_.pStages, info_.stageCount), wanted);
  }

  bool fetches_vertices() const {
    return contains(kVertexInput) && !has_early_stage(VK_SHADER_STAGE_MESH_BIT_EXT);
  }

  bool has_render_pass() const { return info_.renderPass != VK_NULL_HANDLE; }

  SubpassUse attachments() const {
    if (has_render_pass()) {
      return site_.program.subpass_use(info_.renderPass, info_.subpass);
    }
    // Only the fragment output subset has the formats, so a library without it must assume depth.
    if (!contains(kFragmentOutput)) {
      return {.color = false, .depth_stencil = true};
    }
    const auto* formats = find_in_chain<VkPipelineRenderingCreateInfo>(info_.pNext);
    if (formats == nullptr) {
      return {};
    }
    const auto defined = [](VkFormat format) { return format != VK_FORMAT_UNDEFINED; };
    return {
        .color = std::ranges::any_of(
            api::items(formats->pColorAttachmentFormats, formats->colorAttachmentCount), defined),
        .depth_stencil =
            defined(formats->depthAttachmentFormat) || defined(formats->stencilAttachmentFormat)};
  }

 private:
  const FieldContext& site_;
  const VkGraphicsPipelineCreateInfo& info_;
};

Stages group_stages(const FieldContext& site) {
  const auto& group = site.owner<VkGraphicsShaderGroupCreateInfoNV>();
  return api::items(group.pStages, group.stageCount);
}

template <typename... Infos>
bool any_derives(const FieldContext& site) {
  const auto derives = [](const auto* info) {
    return info != nullptr && (create_flags(*info) & VK_PIPELINE_CREATE_DERIVATIVE_BIT) != 0;
  };
  return (derives(site.within<Infos>()) || ...);
}

}  // namespace

bool uses_shader_stages(const FieldContext& site) { return Pipeline(site).contains(kShaders); }
bool uses_input_assembly_state(const FieldContext& site) {
  return Pipeline(site).fetches_vertices();
}
bool uses_rasterization_state(const FieldContext& site) {
  return Pipeline(site).contains(kPreRasterization);
}
bool uses_viewport_state(const FieldContext& site) {
  return Pipeline(site).rasterizes_with(kPreRasterization);
}

bool uses_vertex_input_state(const FieldContext& site) {
  return Pipeline(site).fetches_vertices() && !is_dynamic(site, VK_DYNAMIC_STATE_VERTEX_INPUT_EXT);
}

bool uses_tessellation_state(const FieldContext& site) {
  return Pipeline(site).has_early_stage(VK_SHADER_STAGE_TESSELLATION_CONTROL_BIT);
}

bool uses_multisample_state(const FieldContext& site) {
  return Pipeline(site).rasterizes_with(kFragmentShader | kFragmentOutput);
}

bool uses_depth_stencil_state(const FieldContext& site) {
  const Pipeline pipeline(site);
  return pipeline.rasterizes_with(kFragmentShader) && pipeline.attachments().depth_stencil;
}

bool uses_color_blend_state(const FieldContext& site) {
  const Pipeline pipeline(site);
  return pipeline.rasterizes_with(kFragmentOutput) && pipeline.attachments().color;
}

bool uses_pipeline_layout(const FieldContext& site) {
  const Pipeline pipeline(site);
  return pipeline.contains(kShaders) || pipeline.links_libraries();
}

bool uses_render_pass(const FieldContext& site) {
  const Pipeline pipeline(site);
  if (pipeline.contains(kShaders | kFragmentOutput)) {
    return true;
  }
  // Linking libraries needs no render pass, but programs pass one and some drivers read it.
  return pipeline.links_libraries() &&
         site.program.is_live(site.owner<VkGraphicsPipelineCreateInfo>().renderPass);
}

bool uses_subpass(const FieldContext& site) {
  return uses_render_pass(site) && !has_no_render_pass(site);
}

bool has_no_render_pass(const FieldContext& site) {
  const auto* pipeline = site.within<VkGraphicsPipelineCreateInfo>();
  const auto* inherited = site.within<VkCommandBufferInheritanceInfo>();
  return (pipeline == nullptr || pipeline->renderPass == VK_NULL_HANDLE) &&
         (inherited == nullptr || inherited->renderPass == VK_NULL_HANDLE);
}

bool uses_rendering_formats(const FieldContext& site) {
  if (const auto* info = site.within<VkGraphicsPipelineCreateInfo>()) {
    const Pipeline pipeline(site, *info);
    return pipeline.rasterizes_with(kFragmentOutput) && !pipeline.has_render_pass();
  }
  const auto* inherited = site.within<VkCommandBufferInheritanceInfo>();
  return inherited == nullptr ||
         (continues_render_pass(site) && inherited->renderPass == VK_NULL_HANDLE);
}

bool group_uses_vertex_input_state(const FieldContext& site) {
  return !has_stage(group_stages(site), VK_SHADER_STAGE_MESH_BIT_EXT) &&
         !is_dynamic(site, VK_DYNAMIC_STATE_VERTEX_INPUT_EXT);
}

bool group_uses_tessellation_state(const FieldContext& site) {
  return has_stage(group_stages(site), VK_SHADER_STAGE_TESSELLATION_CONTROL_BIT);
}

bool has_static_viewports(const FieldContext& site) {
  return !is_dynamic(site, VK_DYNAMIC_STATE_VIEWPORT) &&
         !is_dynamic(site, VK_DYNAMIC_STATE_VIEWPORT_WITH_COUNT);
}

bool has_static_scissors(const FieldContext& site) {
  return !is_dynamic(site, VK_DYNAMIC_STATE_SCISSOR) &&
         !is_dynamic(site, VK_DYNAMIC_STATE_SCISSOR_WITH_COUNT);
}

// With advanced blending enabled and not dynamic, Vulkan would still read pAttachments. Whether the
// device enables it is not known here, and dereferencing garbage is the worse mistake.
bool has_static_blend_attachments(const FieldContext& site) {
  return !is_dynamic(site, VK_DYNAMIC_STATE_COLOR_BLEND_ENABLE_EXT) ||
         !is_dynamic(site, VK_DYNAMIC_STATE_COLOR_BLEND_EQUATION_EXT) ||
         !is_dynamic(site, VK_DYNAMIC_STATE_COLOR_WRITE_MASK_EXT);
}

bool has_static_coverage_table(const FieldContext& site) {
  const auto& state = site.owner<VkPipelineCoverageModulationStateCreateInfoNV>();
  return has_static_values(site, state.coverageModulationTableEnable,
                           VK_DYNAMIC_STATE_COVERAGE_MODULATION_TABLE_ENABLE_NV,
                           VK_DYNAMIC_STATE_COVERAGE_MODULATION_TABLE_NV);
}

bool has_static_blend_constants(const FieldContext& site) {
  const auto& state = site.owner<VkPipelineColorBlendStateCreateInfo>();
  return !is_dynamic(site, VK_DYNAMIC_STATE_BLEND_CONSTANTS) &&
         (is_dynamic(site, VK_DYNAMIC_STATE_COLOR_BLEND_EQUATION_EXT) ||
          std::ranges::any_of(api::items(state.pAttachments, state.attachmentCount),
                              blends_with_constant));
}

bool has_static_logic_op(const FieldContext& site) {
  return has_static_values(site, site.owner<VkPipelineColorBlendStateCreateInfo>().logicOpEnable,
                           VK_DYNAMIC_STATE_LOGIC_OP_ENABLE_EXT, VK_DYNAMIC_STATE_LOGIC_OP_EXT);
}

bool has_static_depth_bias(const FieldContext& site) {
  return has_static_values(site,
                           site.owner<VkPipelineRasterizationStateCreateInfo>().depthBiasEnable,
                           VK_DYNAMIC_STATE_DEPTH_BIAS_ENABLE, VK_DYNAMIC_STATE_DEPTH_BIAS);
}

bool has_static_depth_bounds(const FieldContext& site) {
  return has_static_values(
      site, site.owner<VkPipelineDepthStencilStateCreateInfo>().depthBoundsTestEnable,
      VK_DYNAMIC_STATE_DEPTH_BOUNDS_TEST_ENABLE, VK_DYNAMIC_STATE_DEPTH_BOUNDS);
}

bool has_static_compare_mask(const FieldContext& site) {
  return has_static_stencil(site, VK_DYNAMIC_STATE_STENCIL_COMPARE_MASK);
}

bool has_static_write_mask(const FieldContext& site) {
  return has_static_stencil(site, VK_DYNAMIC_STATE_STENCIL_WRITE_MASK);
}

bool has_static_stencil_reference(const FieldContext& site) {
  return has_static_stencil(site, VK_DYNAMIC_STATE_STENCIL_REFERENCE);
}

bool has_static_line_width(const FieldContext& site) {
  return !is_dynamic(site, VK_DYNAMIC_STATE_LINE_WIDTH);
}

bool has_static_line_stipple(const FieldContext& site) {
  return has_static_values(
      site, site.owner<VkPipelineRasterizationLineStateCreateInfo>().stippledLineEnable,
      VK_DYNAMIC_STATE_LINE_STIPPLE_ENABLE_EXT, VK_DYNAMIC_STATE_LINE_STIPPLE);
}

bool has_static_shading_rate(const FieldContext& site) {
  return !is_dynamic(site, VK_DYNAMIC_STATE_FRAGMENT_SHADING_RATE_KHR);
}

bool has_static_discard_rectangles(const FieldContext& site) {
  return !is_dynamic(site, VK_DYNAMIC_STATE_DISCARD_RECTANGLE_EXT);
}

bool has_static_sample_mask(const FieldContext& site) {
  return !is_dynamic(site, VK_DYNAMIC_STATE_SAMPLE_MASK_EXT);
}

bool has_static_exclusive_scissors(const FieldContext& site) {
  return !is_dynamic(site, VK_DYNAMIC_STATE_EXCLUSIVE_SCISSOR_NV);
}

bool has_static_shading_rate_palettes(const FieldContext& site) {
  return !is_dynamic(site, VK_DYNAMIC_STATE_VIEWPORT_SHADING_RATE_PALETTE_NV);
}

bool has_static_w_scalings(const FieldContext& site) {
  return !is_dynamic(site, VK_DYNAMIC_STATE_VIEWPORT_W_SCALING_NV);
}

bool uses_sample_locations(const FieldContext& site) {
  const auto* state = site.within<VkPipelineSampleLocationsStateCreateInfoEXT>();
  return state == nullptr || has_static_values(site, state->sampleLocationsEnable,
                                               VK_DYNAMIC_STATE_SAMPLE_LOCATIONS_ENABLE_EXT,
                                               VK_DYNAMIC_STATE_SAMPLE_LOCATIONS_EXT);
}

void specialization_constants(const FieldContext& site, UsedBytes& used) {
  const auto& info = site.owner<VkSpecializationInfo>();
  for (const VkSpecializationMapEntry& entry : api::items(info.pMapEntries, info.mapEntryCount)) {
    used.keep(entry.offset, entry.size);
  }
}

bool derives_from_base_pipeline(const FieldContext& site) {
  return any_derives<VkComputePipelineCreateInfo, VkGraphicsPipelineCreateInfo,
                     VkRayTracingPipelineCreateInfoKHR, VkRayTracingPipelineCreateInfoNV>(site);
}

}  // namespace vkreel::codec::rules
