"""Which bytes of a union, a blob, an output or a number Vulkan reads or writes.

The other bytes are leftovers of the program's stack and heap, and a trace has zeros in their place.
Generation fails on a field that may hold leftovers and has no row, here or in exceptions.py.
"""

from decisions import (
    Decision,
    IfEquals,
    IfRule,
    IfSet,
    Ignored,
    Part,
    Superseded,
    Valid,
    Whole,
    own_rules,
    rows,
)

_TRIANGLES = "VkAccelerationStructureGeometryTrianglesDataKHR"
_DISPLACEMENT = "VkAccelerationStructureTrianglesDisplacementMicromapNV"

_UNIONS: dict[str, Decision] = {
    "VkClearAttachment.clearValue": Part("attachment_clear_value"),
    "VkClearValue.color": Whole("each use of VkClearValue has its own rule"),
    "VkRenderPassBeginInfo.pClearValues": Part("render_pass_clear_values"),
    "VkRenderingAttachmentInfo.clearValue": Part("rendering_clear_value"),
    "VkSamplerCustomBorderColorCreateInfoEXT.customBorderColor": Part("custom_border_color"),
    "vkCmdClearColorImage.pColor": Part("image_clear_color"),
    "vkCmdClearDepthStencilImage.pDepthStencil": Part("image_clear_depth_stencil"),
    # A build size query ignores the addresses.
    **rows(
        IfRule("builds_structure"),
        "VkAccelerationStructureBuildGeometryInfoKHR.scratchData",
        "VkAccelerationStructureDenseGeometryFormatTrianglesDataAMDX.compressedData",
        "VkAccelerationStructureGeometryAabbsDataKHR.data",
        "VkAccelerationStructureGeometryInstancesDataKHR.data",
        "VkAccelerationStructureGeometryLinearSweptSpheresDataNV.radiusData",
        "VkAccelerationStructureGeometryLinearSweptSpheresDataNV.vertexData",
        "VkAccelerationStructureGeometryMotionTrianglesDataNV.vertexData",
        "VkAccelerationStructureGeometrySpheresDataNV.radiusData",
        "VkAccelerationStructureGeometrySpheresDataNV.vertexData",
        "VkMicromapBuildInfoEXT.data",
        "VkMicromapBuildInfoEXT.scratchData",
        "VkMicromapBuildInfoEXT.triangleArray",
        f"{_DISPLACEMENT}.displacedMicromapPrimitiveFlags",
        f"{_DISPLACEMENT}.displacementBiasAndScaleBuffer",
        f"{_DISPLACEMENT}.displacementVectorBuffer",
        f"{_TRIANGLES}.vertexData",
    ),
    **rows(
        IfRule("builds_with_indices"),
        "VkAccelerationStructureGeometryLinearSweptSpheresDataNV.indexData",
        "VkAccelerationStructureGeometrySpheresDataNV.indexData",
        "VkAccelerationStructureTrianglesOpacityMicromapEXT.indexBuffer",
        f"{_DISPLACEMENT}.indexBuffer",
        f"{_TRIANGLES}.indexData",
    ),
    f"{_TRIANGLES}.transformData": Whole("even a size query tests it for null"),
    **rows(
        Whole("it is a device address, since host commands are hidden"),
        "VkCopyAccelerationStructureToMemoryInfoKHR.dst",
        "VkCopyMemoryToAccelerationStructureInfoKHR.src",
        "VkCopyMemoryToMicromapInfoEXT.src",
        "VkCopyMicromapToMemoryInfoEXT.dst",
    ),
    **rows(
        Part("matrix_address"),
        "VkConvertCooperativeVectorMatrixInfoNV.dstData",
        "VkConvertCooperativeVectorMatrixInfoNV.srcData",
    ),
}

_INPUTS: dict[str, Decision] = {
    "VkSpecializationInfo.pData": Part("specialization_constants"),
    "VkTimelineSemaphoreSubmitInfo.pSignalSemaphoreValues": Part("timeline_signal_values"),
    "VkTimelineSemaphoreSubmitInfo.pWaitSemaphoreValues": Part("timeline_wait_values"),
    **rows(
        Whole("the driver copies all of it for the device"),
        "VkPushConstantsInfo.pValues",
        "VkWriteDescriptorSetInlineUniformBlock.pData",
        "vkCmdPushConstants.pValues",
        "vkCmdUpdateBuffer.pData",
        "vkCmdUpdateMemoryKHR.pData",
    ),
    **rows(
        Whole("the program hands it over as one block, for a driver or a tool to parse"),
        "VkDebugMarkerObjectTagInfoEXT.pTag",
        "VkDebugUtilsObjectTagInfoEXT.pTag",
        "VkFrameBoundaryEXT.pTag",
        "VkHdrSmpteSt209450GOOGLE.pMetadata",
        "VkHdrVividDynamicMetadataHUAWEI.pDynamicMetadata",
        "VkPipelineBinaryDataKHR.pData",
        "VkPipelineCacheCreateInfo.pInitialData",
        "VkShaderCreateInfoEXT.pCode",
        "VkValidationCacheCreateInfoEXT.pInitialData",
    ),
    **rows(
        Whole("it is an input, although it is not const"),
        "VkClusterAccelerationStructureOpInputNV.pClustersBottomLevel",
        "VkClusterAccelerationStructureOpInputNV.pMoveObjects",
        "VkClusterAccelerationStructureOpInputNV.pTriangleClusters",
        "VkConvertCooperativeVectorMatrixInfoNV.pDstSize",
        "VkDataGraphProcessingEngineCreateInfoARM.pProcessingEngines",
        "VkRenderPassPerformanceCountersByRegionBeginInfoARM.pCounterIndices",
    ),
}

_OUTPUTS: dict[str, Decision] = {
    "vkGetAccelerationStructureHandleNV.pData": Part("structure_handle"),
    "vkGetQueryPoolResults.pData": Part("query_results"),
    "vkGetRayTracingCaptureReplayShaderGroupHandlesKHR.pData": Part("no_bytes"),  # Hidden.
    "vkGetRayTracingShaderGroupHandlesKHR.pData": Part("group_handles"),
    "vkWriteAccelerationStructuresPropertiesKHR.pData": Part("structure_properties"),
    "vkWriteMicromapsPropertiesEXT.pData": Part("micromap_properties"),
    **rows(
        Part("all_if_complete"),
        "vkGetEncodedVideoSessionParametersKHR.pData",
        "vkGetGpaSessionResultsAMD.pData",
        "vkGetShaderBinaryDataEXT.pData",
    ),
    **rows(
        Whole("the driver sets the count to what it wrote, also with VK_INCOMPLETE"),
        "VkDataGraphPipelinePropertyQueryResultARM.pData",
        "VkDeviceFaultDebugInfoKHR.pVendorBinaryData",
        "VkDeviceFaultShaderAbortMessageInfoKHR.pMessageData",
        "VkDrmFormatModifierPropertiesList2EXT.pDrmFormatModifierProperties",
        "VkDrmFormatModifierPropertiesListEXT.pDrmFormatModifierProperties",
        "VkGetLatencyMarkerInfoNV.pTimings",
        "VkLatencySurfaceCapabilitiesNV.pPresentModes",
        "VkPastPresentationTimingEXT.pPresentStages",
        "VkPastPresentationTimingPropertiesEXT.pPresentationTimings",
        "VkPhysicalDeviceGpaPropertiesAMD.pPerfBlocks",
        "VkPhysicalDeviceHostImageCopyProperties.pCopyDstLayouts",
        "VkPhysicalDeviceHostImageCopyProperties.pCopySrcLayouts",
        "VkPhysicalDeviceLayeredApiPropertiesListKHR.pLayeredApis",
        "VkPhysicalDeviceVulkan14Properties.pCopyDstLayouts",
        "VkPhysicalDeviceVulkan14Properties.pCopySrcLayouts",
        "VkPipelineBinaryHandlesInfoKHR.pPipelineBinaries",
        "VkPipelineExecutableInternalRepresentationKHR.pData",
        "VkSurfacePresentModeCompatibilityKHR.pPresentModes",
        "VkSwapchainTimeDomainPropertiesEXT.pTimeDomainIds",
        "VkSwapchainTimeDomainPropertiesEXT.pTimeDomains",
        "vkGetPipelineBinaryDataKHR.pPipelineBinaryData",
        "vkGetPipelineCacheData.pData",
        "vkGetShaderInfoAMD.pInfo",
        "vkGetValidationCacheDataEXT.pData",
    ),
    **rows(
        Whole("the driver writes each element, or a null handle where it failed"),
        "vkAllocateCommandBuffers.pCommandBuffers",
        "vkAllocateDescriptorSets.pDescriptorSets",
        "vkCreateComputePipelines.pPipelines",
        "vkCreateDataGraphPipelinesARM.pPipelines",
        "vkCreateGraphicsPipelines.pPipelines",
        "vkCreateRayTracingPipelinesKHR.pPipelines",
        "vkCreateRayTracingPipelinesNV.pPipelines",
        "vkCreateShadersEXT.pShaders",
        "vkCreateSharedSwapchainsKHR.pSwapchains",
        "vkGetCalibratedTimestampsKHR.pTimestamps",
        "vkGetDataGraphPipelinePropertiesARM.pProperties",
    ),
    # Outputs that lie inside an input.
    **rows(Part("item_statuses"), "VkBindMemoryStatus.pResult", "VkPresentInfoKHR.pResults"),
    **own_rules("VkPipelineCreationFeedback", duration="has_feedback", flags="has_feedback"),
    **rows(
        Whole("the members have their own rule"),
        "VkPipelineCreationFeedbackCreateInfo.pPipelineCreationFeedback",
        "VkPipelineCreationFeedbackCreateInfo.pPipelineStageCreationFeedbacks",
    ),
    **rows(
        IfRule("has_outputs"),
        "VkRenderPassCreationFeedbackCreateInfoEXT.pRenderPassFeedback",
        "VkRenderPassSubpassFeedbackCreateInfoEXT.pSubpassFeedback",
    ),
}

# Numbers that a valid program may leave unset.
_NUMBERS: dict[str, Decision] = {
    "VkDeviceCreateInfo.enabledLayerCount": Ignored(),
    **rows(
        Superseded("VkBufferUsageFlags2CreateInfo", "usage"),
        "VkBufferCreateInfo.usage",
        "VkPhysicalDeviceExternalBufferInfo.usage",
    ),
    "VkDeviceImageMemoryRequirements.planeAspect": IfRule("asks_about_plane"),
    "VkImportMemoryFdInfoKHR.fd": IfSet(("handleType",)),
    **rows(
        IfSet(("memory",)),
        "VkSparseImageMemoryBind.memoryOffset",
        "VkSparseMemoryBind.memoryOffset",
    ),
    "VkQueryPoolCreateInfo.pipelineStatistics": IfEquals(
        "queryType", ("VK_QUERY_TYPE_PIPELINE_STATISTICS",)
    ),
    "VkSemaphoreSubmitInfo.value": IfRule("may_be_timeline"),
    "VkSamplerCreateInfo.compareOp": IfSet(("compareEnable",)),
    **own_rules("VkSamplerCreateInfo", borderColor="uses_border", maxAnisotropy="has_anisotropy"),
    # Descriptors.
    "VkDescriptorImageInfo.imageLayout": IfRule("writes_image_view"),
    "VkDescriptorSetLayoutBinding.stageFlags": IfSet(("descriptorCount",)),
    "VkDescriptorUpdateTemplateEntry.stride": IfRule("has_entry_stride"),
    **rows(
        IfEquals("templateType", ("VK_DESCRIPTOR_UPDATE_TEMPLATE_TYPE_PUSH_DESCRIPTORS",)),
        "VkDescriptorUpdateTemplateCreateInfo.pipelineBindPoint",
        "VkDescriptorUpdateTemplateCreateInfo.set",
    ),
    # Render passes and dynamic rendering.
    "VkAttachmentReference2.aspectMask": IfRule("is_input_attachment"),
    "VkClearAttachment.colorAttachment": IfRule("clears_color"),
    "VkCommandBufferInheritanceInfo.subpass": IfRule("continues_render_pass"),
    "VkRenderingAttachmentInfo.resolveImageLayout": IfRule("resolves_attachment"),
    **rows(
        IfSet(("imageView",)),
        *(
            f"VkRenderingAttachmentInfo.{member}"
            for member in ("imageLayout", "loadOp", "resolveMode", "storeOp")
        ),
    ),
    **rows(
        IfRule("resolves_depth_stencil"),
        "VkSubpassDescriptionDepthStencilResolve.depthResolveMode",
        "VkSubpassDescriptionDepthStencilResolve.stencilResolveMode",
    ),
    "VkRenderingInfo.layerCount": IfRule("has_no_views"),
    "VkPipelineRenderingCreateInfo.colorAttachmentCount": IfRule("uses_rendering_formats"),
    **rows(
        IfRule("has_no_render_pass"),
        "VkAttachmentSampleCountInfoAMD.depthStencilAttachmentSamples",
        "VkCustomResolveCreateInfoEXT.depthAttachmentFormat",
        "VkCustomResolveCreateInfoEXT.stencilAttachmentFormat",
        "VkPipelineRenderingCreateInfo.depthAttachmentFormat",
        "VkPipelineRenderingCreateInfo.stencilAttachmentFormat",
        "VkPipelineRenderingCreateInfo.viewMask",
    ),
    # Pipelines, and their state that is dynamic or switched off.
    **rows(
        Superseded("VkPipelineCreateFlags2CreateInfo", "flags"),
        "VkComputePipelineCreateInfo.flags",
        "VkGraphicsPipelineCreateInfo.flags",
        "VkRayTracingPipelineCreateInfoKHR.flags",
        "VkRayTracingPipelineCreateInfoNV.flags",
    ),
    **rows(
        IfRule("derives_from_base_pipeline"),
        "VkComputePipelineCreateInfo.basePipelineIndex",
        "VkGraphicsPipelineCreateInfo.basePipelineIndex",
        "VkRayTracingPipelineCreateInfoKHR.basePipelineIndex",
        "VkRayTracingPipelineCreateInfoNV.basePipelineIndex",
    ),
    **own_rules(
        "VkGraphicsPipelineCreateInfo", stageCount="uses_shader_stages", subpass="uses_subpass"
    ),
    **own_rules(
        "VkPipelineColorBlendStateCreateInfo",
        blendConstants="has_static_blend_constants",
        logicOp="has_static_logic_op",
    ),
    **own_rules(
        "VkPipelineDepthStencilStateCreateInfo",
        maxDepthBounds="has_static_depth_bounds",
        minDepthBounds="has_static_depth_bounds",
    ),
    "VkPipelineMultisampleStateCreateInfo.minSampleShading": IfSet(("sampleShadingEnable",)),
    **own_rules(
        "VkPipelineRasterizationStateCreateInfo",
        depthBiasClamp="has_static_depth_bias",
        depthBiasConstantFactor="has_static_depth_bias",
        depthBiasSlopeFactor="has_static_depth_bias",
        lineWidth="has_static_line_width",
    ),
    **rows(
        IfRule("has_static_line_stipple"),
        "VkPipelineRasterizationLineStateCreateInfo.lineStippleFactor",
        "VkPipelineRasterizationLineStateCreateInfo.lineStipplePattern",
    ),
    **own_rules(
        "VkStencilOpState",
        compareMask="has_static_compare_mask",
        reference="has_static_stencil_reference",
        writeMask="has_static_write_mask",
    ),
    **rows(
        IfRule("has_static_shading_rate"),
        "VkPipelineFragmentShadingRateEnumStateCreateInfoNV.combinerOps",
        "VkPipelineFragmentShadingRateEnumStateCreateInfoNV.shadingRate",
        "VkPipelineFragmentShadingRateEnumStateCreateInfoNV.shadingRateType",
        "VkPipelineFragmentShadingRateStateCreateInfoKHR.combinerOps",
        "VkPipelineFragmentShadingRateStateCreateInfoKHR.fragmentSize",
    ),
    **rows(
        IfRule("uses_sample_locations"),
        "VkSampleLocationsInfoEXT.sampleLocationGridSize",
        "VkSampleLocationsInfoEXT.sampleLocationsCount",
        "VkSampleLocationsInfoEXT.sampleLocationsPerPixel",
    ),
    **rows(
        IfRule("builds_structure"),
        "VkAccelerationStructureBuildGeometryInfoKHR.mode",
        "VkMicromapBuildInfoEXT.mode",
    ),
    # These are noautovalidity only because their rules are too complex for the registry.
    **rows(
        Valid(),
        "VkBufferMemoryBarrier.dstAccessMask",
        "VkBufferMemoryBarrier.srcAccessMask",
        "VkCommandBufferInheritanceInfo.pipelineStatistics",
        "VkCommandBufferInheritanceInfo.queryFlags",
        "VkCommandBufferInheritanceRenderPassTransformInfoQCOM.transform",
        "VkCopyCommandTransformInfoQCOM.transform",
        "VkCopyMicromapInfoEXT.mode",
        "VkDataGraphPipelineOpticalFlowCreateInfoARM.hintGridSize",
        "VkDataGraphPipelineOpticalFlowCreateInfoARM.outputGridSize",
        "VkImageCompressionControlEXT.flags",
        "VkImageMemoryBarrier.dstAccessMask",
        "VkImageMemoryBarrier.srcAccessMask",
        "VkPhysicalDeviceDataGraphOperationSupportARM.operationType",
        "VkPhysicalDeviceDataGraphProcessingEngineARM.type",
        "VkRenderPassTransformBeginInfoQCOM.transform",
        "VkRenderingAreaInfo.depthAttachmentFormat",
        "VkRenderingAreaInfo.stencilAttachmentFormat",
        "vkCmdWriteMicromapsPropertiesEXT.queryType",
    ),
}

FIELDS = _UNIONS | _INPUTS | _OUTPUTS | _NUMBERS

# Whether a command that returns this status has written its outputs. With an error it has not.
STATUS_HAS_OUTPUTS = {
    "VK_INCOMPATIBLE_SHADER_BINARY_EXT": True,
    "VK_INCOMPLETE": True,
    "VK_NOT_READY": False,  # Queries are an exception: their rule knows what was written.
    "VK_OPERATION_DEFERRED_KHR": True,  # The layer never lets a pipeline be deferred.
    "VK_OPERATION_NOT_DEFERRED_KHR": True,
    "VK_PIPELINE_BINARY_MISSING_KHR": False,
    "VK_PIPELINE_COMPILE_REQUIRED_EXT": True,
    "VK_SUBOPTIMAL_KHR": True,
    "VK_SUCCESS": True,
    "VK_TIMEOUT": False,
}

# For an output struct that the registry does not call returned-only: whether the driver reads none
# of its numbers, other than the capacities of its arrays. The layer marks those that it may.
IS_PURE_OUTPUT = {
    **dict.fromkeys(
        (
            "VkDataGraphPipelinePropertyQueryResultARM",
            "VkDeviceFaultCountsEXT",
            "VkGpaDeviceClockModeInfoAMD",
            "VkPipelineBinaryHandlesInfoKHR",
            "VkQueueFamilyDataGraphPropertiesARM",
        ),
        False,
    ),
    **dict.fromkeys(
        (
            "VkCooperativeVectorPropertiesNV",
            "VkExtent2D",
            "VkExternalTensorPropertiesARM",
            "VkGetLatencyMarkerInfoNV",
            "VkImageCreateFlags2CreateInfoKHR",
            "VkImageUsageFlags2CreateInfoKHR",
            "VkLatencySurfaceCapabilitiesNV",
            "VkMicromapBuildSizesInfoEXT",
            "VkPhysicalDeviceBufferDeviceAddressAllocationAlignmentPropertiesVALVE",
            "VkPhysicalDeviceDescriptorBufferTensorPropertiesARM",
            "VkPhysicalDeviceFeatures",
            "VkPhysicalDeviceFeatures2",
            "VkPhysicalDeviceHostImageCopyProperties",
            "VkPhysicalDeviceLayeredApiPropertiesListKHR",
            "VkPhysicalDeviceShaderAbortPropertiesKHR",
            "VkPhysicalDeviceTileMemoryHeapPropertiesQCOM",
            "VkPipelineBinaryKeyKHR",
            "VkRect2D",
            "VkShaderInstrumentationMetricDescriptionARM",
            "VkSubresourceLayout",
            "VkSurfaceCapabilitiesPresentId2KHR",
            "VkSurfaceCapabilitiesPresentWait2KHR",
            "VkSurfacePresentModeCompatibilityKHR",
            "VkSurfacePresentScalingCapabilitiesKHR",
            "VkTileMemoryRequirementsQCOM",
            "VkTilePropertiesQCOM",
        ),
        True,
    ),
}
