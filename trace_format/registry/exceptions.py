"""What the registry cannot say. Generation fails on a field that needs a row and has none."""

from decisions import (
    Address,
    Data,
    Decision,
    IfEquals,
    IfRule,
    IfSet,
    Ignored,
    Part,
    Sized,
    Valid,
    WholeUnion,
    own_rules,
    rows,
)

LINUX_PLATFORMS = ("xcb", "xlib", "xlib_xrandr", "wayland", "provisional")

# docs/api-coverage.md lists these; a test keeps the two alike.
HIDDEN_EXTENSIONS = {
    "VK_AMDX_shader_enqueue": "graph payloads are host pointers with no stated size",
    "VK_EXT_descriptor_buffer": "descriptors are driver-specific bytes that the program copies",
    "VK_EXT_descriptor_heap": "descriptors are driver-specific bytes that the program copies",
    "VK_EXT_shader_module_identifier": "it names shaders that only the recording machine has",
    "VK_NVX_binary_import": "kernel arguments are pointers with no stated size",
    "VK_NVX_image_view_handle": "driver handles are stored in shader data",
    "VK_NV_cuda_kernel_launch": "kernel arguments are pointers with no stated size",
    "VK_NV_external_compute_queue": "work is submitted outside Vulkan",
    "VK_NV_external_memory_rdma": "other devices write to memory unseen",
    "VK_NV_low_latency": "it passes an undocumented block of driver data",
    "VK_VALVE_descriptor_set_host_mapping": "descriptors are written through a raw pointer",
}

# Features that are hidden in addition to those of the hidden extensions.
HIDDEN_FEATURES = {
    **dict.fromkeys(
        ("accelerationStructureHostCommands", "micromapHostCommands"),
        "host builds read geometry through pointers with no stated size",
    ),
    **dict.fromkeys(
        (
            "rayTracingPipelineShaderGroupHandleCaptureReplay",
            "rayTracingPipelineShaderGroupHandleCaptureReplayMixed",
        ),
        "the handle's size is not in the call",
    ),
}

# The registry does not say that these features took their extensions' place.
FEATURE_EXTENSIONS = {
    "pushDescriptor": "VK_KHR_push_descriptor",
    "shaderDrawParameters": "VK_KHR_shader_draw_parameters",
}

# The loader answers these itself, before any layer is loaded, or they only return functions.
UNRECORDED_COMMANDS = (
    "vkEnumerateInstanceExtensionProperties",
    "vkEnumerateInstanceLayerProperties",
    "vkEnumerateInstanceVersion",
    "vkGetDeviceProcAddr",
    "vkGetInstanceProcAddr",
)

# These calls, like destroys and queue operations, have an effect that another thread can see before
# they return. So they take their sequence number on entry.
ORDERED_ON_ENTRY = ("vkResetDescriptorPool", "vkSetEvent", "vkSignalSemaphore")

# Calls that may block, in addition to those with "Wait" in their names.
BLOCKING = (
    "vkAcquireNextImage2KHR",
    "vkAcquireNextImageKHR",
    "vkAcquireProfilingLockKHR",
    "vkDeferredOperationJoinKHR",
    "vkGetDeviceFaultReportsKHR",
    "vkGetQueryPoolResults",
    "vkLatencySleepNV",
)

# Resources that a command writes, although their names do not start with "dst".
OTHER_DESTINATIONS = {
    "vkCmdBindTransformFeedbackBuffersEXT.pBuffers",
    "vkCmdClearColorImage.image",
    "vkCmdClearDepthStencilImage.image",
    "vkCmdEndTransformFeedbackEXT.pCounterBuffers",
}

# Lifetimes that begin or end in a command with an unusual name.
OTHER_CREATES = (
    "vkAcquirePerformanceConfigurationINTEL",
    "vkRegisterDeviceEventEXT",
    "vkRegisterDisplayEventEXT",
)
OTHER_DESTROYS = ("vkReleasePerformanceConfigurationINTEL",)

# Flat commands that are hot enough to get generated straight-line code. None may name an event, a
# query pool, an image or another command buffer, because the fast paths do not track those.
FLAT_COMMANDS = tuple(
    f"vkCmd{name}"
    for name in (
        "BindDescriptorSets",
        "BindIndexBuffer",
        "BindIndexBuffer2",
        "BindPipeline",
        "BindVertexBuffers",
        "BindVertexBuffers2",
        "CopyBuffer",
        "Dispatch",
        "DispatchIndirect",
        "Draw",
        "DrawIndexed",
        "DrawIndexedIndirect",
        "DrawIndirect",
        "DrawMeshTasksEXT",
        "FillBuffer",
        "PushConstants",
        "SetCullMode",
        "SetDepthBias",
        "SetPrimitiveTopology",
        "SetScissor",
        "SetScissorWithCount",
        "SetStencilReference",
        "SetViewport",
        "SetViewportWithCount",
    )
)

# Calls that get a stack, like creates and destroys, because a finding may point to them.
OTHER_STACKS = (
    "vkBeginCommandBuffer",
    "vkQueueBindSparse",
    "vkQueuePresentKHR",
    "vkQueueSubmit",
    "vkQueueSubmit2",
    "vkResetCommandBuffer",
    "vkResetCommandPool",
    "vkResetDescriptorPool",
    "vkResetFences",
    "vkResetQueryPool",
)

_CONCURRENT = ("VK_SHARING_MODE_CONCURRENT",)


def _queue_families(owner: str) -> tuple[str, str]:
    return f"{owner}.queueFamilyIndexCount", f"{owner}.pQueueFamilyIndices"


def _flag(*names: str) -> IfSet:
    return IfSet(tuple(f"flags.{name}" for name in names))


FIELDS: dict[str, Decision] = {
    # Device layers are gone from the specification.
    "VkDeviceCreateInfo.ppEnabledLayerNames": Ignored(),
    # Queue families are ignored under exclusive sharing.
    **rows(
        IfEquals("sharingMode", _CONCURRENT),
        *_queue_families("VkBufferCreateInfo"),
        *_queue_families("VkImageCreateInfo"),
        *_queue_families("VkPhysicalDeviceImageDrmFormatModifierInfoEXT"),
        *_queue_families("VkTensorCreateInfoARM"),
    ),
    **rows(IfEquals("imageSharingMode", _CONCURRENT), *_queue_families("VkSwapchainCreateInfoKHR")),
    # Inheritance is for secondary command buffers; its render pass only for those inside one.
    "VkCommandBufferBeginInfo.pInheritanceInfo": IfRule("begins_secondary"),
    **rows(
        IfRule("continues_render_pass"),
        "VkCommandBufferInheritanceInfo.framebuffer",
        "VkCommandBufferInheritanceInfo.renderPass",
    ),
    "VkCommandBufferInheritanceRenderingInfo.pColorAttachmentFormats": IfRule(
        "uses_rendering_formats"
    ),
    "VkCommandBufferInheritanceViewportScissorInfoNV.pViewportDepths": Data("viewport_depths"),
    # The descriptor type decides which array and which handles Vulkan reads.
    **own_rules(
        "VkWriteDescriptorSet",
        dstSet="writes_to_set",
        pBufferInfo="writes_buffers",
        pImageInfo="writes_images",
        pTexelBufferView="writes_texel_buffers",
    ),
    **own_rules("VkDescriptorImageInfo", imageView="writes_image_view", sampler="writes_sampler"),
    "VkDescriptorSetLayoutBinding.pImmutableSamplers": IfEquals(
        "descriptorType",
        ("VK_DESCRIPTOR_TYPE_SAMPLER", "VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER"),
    ),
    "VkDescriptorUpdateTemplateCreateInfo.descriptorSetLayout": IfEquals(
        "templateType", ("VK_DESCRIPTOR_UPDATE_TEMPLATE_TYPE_DESCRIPTOR_SET",)
    ),
    "VkDescriptorUpdateTemplateCreateInfo.pipelineLayout": IfEquals(
        "templateType", ("VK_DESCRIPTOR_UPDATE_TEMPLATE_TYPE_PUSH_DESCRIPTORS",)
    ),
    # Template data has the program's own layout, so it is recorded as the writes it stands for.
    **rows(
        Data("template_writes", "VkWriteDescriptorSet"),
        "VkPushDescriptorSetWithTemplateInfo.pData",
        "vkCmdPushDescriptorSetWithTemplate.pData",
        "vkUpdateDescriptorSetWithTemplate.pData",
    ),
    # A pipeline ignores state that is dynamic, outside its library subsets or never reached.
    **own_rules(
        "VkGraphicsPipelineCreateInfo",
        layout="uses_pipeline_layout",
        pColorBlendState="uses_color_blend_state",
        pDepthStencilState="uses_depth_stencil_state",
        pInputAssemblyState="uses_input_assembly_state",
        pMultisampleState="uses_multisample_state",
        pRasterizationState="uses_rasterization_state",
        pStages="uses_shader_stages",
        pTessellationState="uses_tessellation_state",
        pVertexInputState="uses_vertex_input_state",
        pViewportState="uses_viewport_state",
        renderPass="uses_render_pass",
    ),
    **own_rules(
        "VkGraphicsShaderGroupCreateInfoNV",
        pTessellationState="group_uses_tessellation_state",
        pVertexInputState="group_uses_vertex_input_state",
    ),
    **own_rules(
        "VkPipelineViewportStateCreateInfo",
        pScissors="has_static_scissors",
        pViewports="has_static_viewports",
    ),
    "VkPipelineColorBlendStateCreateInfo.pAttachments": IfRule("has_static_blend_attachments"),
    "VkPipelineCoverageModulationStateCreateInfoNV.pCoverageModulationTable": IfRule(
        "has_static_coverage_table"
    ),
    "VkPipelineDiscardRectangleStateCreateInfoEXT.pDiscardRectangles": IfRule(
        "has_static_discard_rectangles"
    ),
    "VkPipelineMultisampleStateCreateInfo.pSampleMask": IfRule("has_static_sample_mask"),
    "VkPipelineViewportExclusiveScissorStateCreateInfoNV.pExclusiveScissors": IfRule(
        "has_static_exclusive_scissors"
    ),
    "VkPipelineViewportShadingRateImageStateCreateInfoNV.pShadingRatePalettes": IfRule(
        "has_static_shading_rate_palettes"
    ),
    "VkPipelineViewportWScalingStateCreateInfoNV.pViewportWScalings": IfRule(
        "has_static_w_scalings"
    ),
    "VkSampleLocationsInfoEXT.pSampleLocations": IfRule("uses_sample_locations"),
    **rows(
        IfRule("uses_rendering_formats"),
        "VkAttachmentSampleCountInfoAMD.pColorAttachmentSamples",
        "VkCustomResolveCreateInfoEXT.pColorAttachmentFormats",
        "VkPipelineRenderingCreateInfo.pColorAttachmentFormats",
        "VkRenderingAttachmentLocationInfo.pColorAttachmentLocations",
    ),
    **rows(
        IfRule("derives_from_base_pipeline"),
        "VkComputePipelineCreateInfo.basePipelineHandle",
        "VkGraphicsPipelineCreateInfo.basePipelineHandle",
        "VkRayTracingPipelineCreateInfoKHR.basePipelineHandle",
        "VkRayTracingPipelineCreateInfoNV.basePipelineHandle",
    ),
    # Attachments that a flag or a mode switches off.
    "VkFramebufferCreateInfo.pAttachments": IfRule("has_framebuffer_images"),
    "VkRenderingAttachmentInfo.resolveImageView": IfRule("resolves_attachment"),
    "VkImageCompressionControlEXT.pFixedRateFlags": IfSet(
        ("flags",), "VK_IMAGE_COMPRESSION_FIXED_RATE_EXPLICIT_EXT"
    ),
    # A size query ignores the structures, and a fresh build has no source.
    **own_rules(
        "VkAccelerationStructureBuildGeometryInfoKHR",
        dstAccelerationStructure="builds_structure",
        srcAccelerationStructure="updates_structure",
    ),
    "VkMicromapBuildInfoEXT.dstMicromap": IfRule("builds_structure"),
    # Each inner array has one element per geometry of the build info with the same index.
    **rows(
        Data("geometry_row"),
        "vkBuildAccelerationStructuresKHR.ppBuildRangeInfos",
        "vkCmdBuildAccelerationStructuresIndirectKHR.ppMaxPrimitiveCounts",
        "vkCmdBuildAccelerationStructuresKHR.ppBuildRangeInfos",
    ),
    # Strided arrays are recorded without their gaps.
    "vkCmdDrawMultiEXT.pVertexInfo": Data("packed_draws"),
    "vkCmdDrawMultiIndexedEXT.pIndexInfo": Data("packed_indexed_draws"),
    # Sizes that follow from a format, a type or another struct.
    "VkDataGraphPipelineConstantARM.pConstantData": Data(
        "graph_constant_bytes", part=Part("graph_constant_elements")
    ),
    "VkDeviceFaultInfoEXT.pAddressInfos": Data("fault_addresses"),
    "VkDeviceFaultInfoEXT.pVendorBinaryData": Data("fault_vendor_bytes"),
    "VkDeviceFaultInfoEXT.pVendorInfos": Data("fault_vendor_infos"),
    "VkImageToMemoryCopy.pHostPointer": Data("image_download_bytes", part=Part("downloaded_rows")),
    "VkLayerSettingEXT.pValues": Data("layer_setting_bytes"),
    "VkMemoryToImageCopy.pHostPointer": Data("image_upload_bytes", part=Part("uploaded_rows")),
    "VkOpticalFlowSessionCreatePrivateDataInfoNV.pPrivateData": Sized("size"),
    # Values that the driver only hands back to the program.
    **rows(
        Address(),
        "VkAllocationCallbacks.pUserData",
        "VkCheckpointData2NV.pCheckpointMarker",
        "VkCheckpointDataNV.pCheckpointMarker",
        "VkDebugReportCallbackCreateInfoEXT.pUserData",
        "VkDebugUtilsMessengerCreateInfoEXT.pUserData",
        "VkDeviceDeviceMemoryReportCreateInfoEXT.pUserData",
        "VkInitializePerformanceApiInfoINTEL.pUserData",
        "vkCmdSetCheckpointNV.pCheckpointMarker",
    ),
    # Pointers to mapped memory, whose contents the layer tracks separately.
    **rows(
        Address(),
        "VkImportMemoryHostPointerInfoEXT.pHostPointer",
        "VkMemoryMapPlacedInfoEXT.pPlacedAddress",
        "vkGetMemoryHostPointerPropertiesEXT.pHostPointer",
        "vkMapMemory.ppData",
        "vkMapMemory2.ppData",
    ),
    # The layer reports the feature that this needs as unsupported.
    "VkRayTracingShaderGroupCreateInfoKHR.pShaderGroupCaptureReplayHandle": Address(),
    # Outputs whose size is not stated. Replay skips a query that has one.
    **rows(
        Address(),
        "vkGetShaderInstrumentationValuesARM.pMetricValues",
        "vkGetTensorOpaqueCaptureDescriptorDataARM.pData",
        "vkGetTensorViewOpaqueCaptureDescriptorDataARM.pData",
    ),
    # Host addresses occur only in host builds, which the layer reports as unsupported.
    **rows(
        WholeUnion("deviceAddress"), "VkDeviceOrHostAddressConstKHR", "VkDeviceOrHostAddressKHR"
    ),
    # Plain data, read according to a format or a counter type.
    "VkClearColorValue": WholeUnion("uint32"),
    "VkClearValue": WholeUnion("color"),
    "VkPerformanceCounterResultKHR": WholeUnion("uint64"),
    # These are noautovalidity only because their rules are too complex for the registry.
    **rows(
        Valid(),
        "VkBindImageMemoryInfo.memory",
        "VkPhysicalDeviceSurfaceInfo2KHR.surface",
        "VkRenderingAreaInfo.pColorAttachmentFormats",
        "VkShaderCreateInfoEXT.pSetLayouts",
        "vkCmdBeginTransformFeedbackEXT.pCounterBuffers",
        "vkCmdBindTransformFeedbackBuffersEXT.pSizes",
        "vkCmdEndTransformFeedbackEXT.pCounterBuffers",
        "vkFreeCommandBuffers.pCommandBuffers",
        "vkFreeDescriptorSets.pDescriptorSets",
        "vkGetPhysicalDeviceQueueFamilyDataGraphEngineOperationPropertiesARM.pProperties",
        "vkGetPipelinePropertiesEXT.pPipelineProperties",
    ),
    # Video parameters that a flag of the bitstream makes present.
    "StdVideoAV1SequenceHeader.pTimingInfo": _flag("timing_info_present_flag"),
    **rows(
        _flag("segmentation_enabled"),
        "StdVideoDecodeAV1PictureInfo.pSegmentation",
        "StdVideoDecodeVP9PictureInfo.pSegmentation",
        "StdVideoEncodeAV1PictureInfo.pSegmentation",
    ),
    "StdVideoDecodeAV1PictureInfo.pFilmGrain": _flag("apply_grain"),
    "StdVideoEncodeAV1PictureInfo.pBufferRemovalTimes": Ignored(),
    "StdVideoH264PictureParameterSet.pScalingLists": _flag("pic_scaling_matrix_present_flag"),
    "StdVideoH264SequenceParameterSet.pScalingLists": _flag("seq_scaling_matrix_present_flag"),
    **rows(
        _flag("vui_parameters_present_flag"),
        "StdVideoH264SequenceParameterSet.pSequenceParameterSetVui",
        "StdVideoH265SequenceParameterSet.pSequenceParameterSetVui",
    ),
    "StdVideoH264SequenceParameterSetVui.pHrdParameters": _flag(
        "nal_hrd_parameters_present_flag", "vcl_hrd_parameters_present_flag"
    ),
    "StdVideoH265HrdParameters.pSubLayerHrdParametersNal": Data("h265_nal_sub_layers"),
    "StdVideoH265HrdParameters.pSubLayerHrdParametersVcl": Data("h265_vcl_sub_layers"),
    "StdVideoH265PictureParameterSet.pPredictorPaletteEntries": _flag(
        "pps_palette_predictor_initializers_present_flag"
    ),
    "StdVideoH265PictureParameterSet.pScalingLists": _flag("pps_scaling_list_data_present_flag"),
    "StdVideoH265SequenceParameterSet.pLongTermRefPicsSps": _flag(
        "long_term_ref_pics_present_flag"
    ),
    "StdVideoH265SequenceParameterSet.pPredictorPaletteEntries": _flag(
        "sps_palette_predictor_initializers_present_flag"
    ),
    "StdVideoH265SequenceParameterSet.pScalingLists": _flag("sps_scaling_list_data_present_flag"),
    "StdVideoH265SequenceParameterSetVui.pHrdParameters": _flag("vui_hrd_parameters_present_flag"),
    "StdVideoH265VideoParameterSet.pHrdParameters": _flag("vps_timing_info_present_flag"),
}
