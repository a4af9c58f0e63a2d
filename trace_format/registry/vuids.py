"""The numbered valid-usage ids of every destroy, free and reset command.

The pinned registry has no validusage.json. A test checks these against the validation layer.
"""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Feature:
    """The command may be called only on a device that has this enabled."""

    tail: str
    struct: str
    member: str


@dataclass(frozen=True)
class Vuids:
    """Each field is a VUID's tail, such as "image-01000", or None if there is no such VUID."""

    pending: str | None
    allocator_given: str | None
    allocator_not_given: str | None
    # The type's own VUID: no children left, not a swapchain image, or a pool that allows frees.
    own: str | None = None
    feature: Feature | None = None


def _row(name: str, pending: int | None, given: int | None = None, own: int | None = None) -> Vuids:
    """The VUID for a missing allocator always has the number after that for a given one."""

    def tail(number: int | None) -> str | None:
        return None if number is None else f"{name}-{number:05}"

    return Vuids(tail(pending), tail(given), tail(None if given is None else given + 1), tail(own))


_NONE = Vuids(None, None, None)

VUIDS = {
    "vkBeginCommandBuffer": _row("commandBuffer", 49),
    "vkDestroyAccelerationStructureKHR": replace(
        _row("accelerationStructure", 2442, 2443),
        feature=Feature(
            "accelerationStructure-08934",
            "VkPhysicalDeviceAccelerationStructureFeaturesKHR",
            "accelerationStructure",
        ),
    ),
    "vkDestroyAccelerationStructureNV": _row("accelerationStructure", 3752, 3753),
    "vkDestroyBuffer": _row("buffer", 922, 923),
    "vkDestroyBufferView": _row("bufferView", 936, 937),
    "vkDestroyCommandPool": _row("commandPool", 41, 42),
    "vkDestroyDataGraphPipelineSessionARM": _row("session", 9793, 9794),
    "vkDestroyDebugReportCallbackEXT": _row("instance", None, 1242),
    "vkDestroyDebugUtilsMessengerEXT": _row("messenger", None, 1915),
    "vkDestroyDeferredOperationKHR": _row("operation", None, 3434),
    "vkDestroyDescriptorPool": _row("descriptorPool", 303, 304),
    "vkDestroyDescriptorSetLayout": _row("descriptorSetLayout", None, 284),
    "vkDestroyDescriptorUpdateTemplate": _row("descriptorSetLayout", None, 356),
    "vkDestroyDevice": _row("device", None, 379, own=5137),
    "vkDestroyEvent": _row("event", 1145, 1146),
    "vkDestroyFence": _row("fence", 1120, 1121),
    "vkDestroyFramebuffer": _row("framebuffer", 892, 893),
    "vkDestroyGpaSessionAMD": _row("gpaSession", 12408),
    "vkDestroyImage": _row("image", 1000, 1001, own=4882),
    "vkDestroyImageView": _row("imageView", 1026, 1027),
    "vkDestroyIndirectCommandsLayoutEXT": _row("indirectCommandsLayout", 11114, 11115),
    "vkDestroyIndirectCommandsLayoutNV": replace(
        _row("indirectCommandsLayout", 2938, 2939),
        feature=Feature(
            "deviceGeneratedCommands-02941",
            "VkPhysicalDeviceDeviceGeneratedCommandsFeaturesNV",
            "deviceGeneratedCommands",
        ),
    ),
    "vkDestroyIndirectExecutionSetEXT": _row("indirectExecutionSet", 11025),
    "vkDestroyInstance": _row("instance", None, 630, own=629),
    "vkDestroyMicromapEXT": replace(
        _row("micromap", 7441, 7442),
        feature=Feature("micromap-11619", "VkPhysicalDeviceOpacityMicromapFeaturesEXT", "micromap"),
    ),
    "vkDestroyOpticalFlowSessionNV": _NONE,
    "vkDestroyPipeline": _row("pipeline", 765, 766),
    "vkDestroyPipelineBinaryKHR": _row("pipelineBinary", None, 9614),
    "vkDestroyPipelineCache": _row("pipelineCache", None, 771),
    "vkDestroyPipelineLayout": _row("pipelineLayout", None, 299),
    "vkDestroyPrivateDataSlot": _row("privateDataSlot", None, 4062),
    "vkDestroyQueryPool": _row("queryPool", 793, 794),
    "vkDestroyRenderPass": _row("renderPass", 873, 874),
    "vkDestroySampler": _row("sampler", 1082, 1083),
    "vkDestroySamplerYcbcrConversion": _NONE,
    "vkDestroySemaphore": _row("semaphore", 5149, 1138),
    "vkDestroyShaderEXT": replace(
        Vuids("shader-08482", "pAllocator-08483", "pAllocator-08484"),
        feature=Feature("None-08481", "VkPhysicalDeviceShaderObjectFeaturesEXT", "shaderObject"),
    ),
    "vkDestroyShaderInstrumentationARM": _row("instrumentation", 12374),
    "vkDestroyShaderModule": _row("shaderModule", None, 1092),
    "vkDestroySurfaceKHR": _row("surface", None, 1267, own=1266),
    "vkDestroySwapchainKHR": _row("swapchain", 1282, 1283),
    "vkDestroyTensorARM": _row("tensor", 9730, 9731),
    "vkDestroyTensorViewARM": _row("tensorView", 9750, 9751),
    "vkDestroyValidationCacheEXT": _row("validationCache", None, 1537),
    "vkDestroyVideoSessionKHR": _row("videoSession", 7192, 7193),
    "vkDestroyVideoSessionParametersKHR": _row("videoSessionParameters", 7212, 7213),
    "vkFreeCommandBuffers": _row("pCommandBuffers", 47),
    "vkFreeDescriptorSets": replace(_row("pDescriptorSets", 309), own="descriptorPool-00312"),
    "vkFreeMemory": _row("memory", 677),
    "vkReleaseCapturedPipelineDataKHR": _row("pipeline", None, 9611),
    "vkReleasePerformanceConfigurationINTEL": _row("configuration", 2737),
    "vkResetCommandBuffer": _row("commandBuffer", 45),
    "vkResetCommandPool": _row("commandPool", 40),
    "vkResetDescriptorPool": _row("descriptorPool", 313),
    "vkResetEvent": _NONE,
    "vkResetFences": _row("pFences", 1123),
    "vkResetGpaSessionAMD": _NONE,
    "vkResetQueryPool": _row("firstQuery", 2741),
}
