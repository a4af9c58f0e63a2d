"""What a command does, derived from its name and its signature."""

import re
from dataclasses import dataclass
from typing import Any

import exceptions
from model import Model

# The keys are enumerators of trace_format/api/description.h, and the values patterns for names.
_CLASSES = {
    "Get": "vkGet",
    "Set": "vkSet",
    "Begin": "vkBegin",
    "Reset": "vkReset",
    "Free": "vkFree",
    "Release": "vkRelease",
    "Bind": "vkBind",
    "Map": "vkMapMemory",
    "Import": "vkImport",
    "UpdateDescriptors": "vkUpdateDescriptorSet",
    "Submit": "vkQueue(Submit|BindSparse)",
    "Present": "vkQueuePresent",
    "AcquireImage": "vkAcquireNextImage",
    "Wait": "vkWait|vk(Device|Queue)WaitIdle",
}
_BIND_POINTS = {
    "Graphics": "vkCmdDraw",
    "DataGraph": "vkCmdDispatchDataGraph",
    "Compute": "vkCmdDispatch",
    "RayTracing": "vkCmdTraceRays",
    "Any": "vkCmdExecuteGenerated",
}
_TOPICS = {
    "WindowSystem": "Surface|Swapchain|Display|Present",
    "DebugAnnotations": "DebugMarker|DebugUtils",
    "MemoryRequirements": "MemoryRequirements",
    "AccelerationStructures": "AccelerationStructure|Micromap",
    "RayTracing": "RayTracing",
    "GeneratedCommands": "GeneratedCommands",
}


@dataclass(frozen=True)
class Traits:
    level: str
    order: str
    creates: bool
    destroyed_field: int
    owner: str | None
    has_outputs: bool
    outputs_survive_errors: bool
    has_stack: bool
    command_class: str
    bind_point: str
    topics: list[str]


def canonical(model: Model, command: Any) -> Any:
    return model.vk.commands[command.alias or command.name]


def _first_match(patterns: dict[str, str], name: str, default: str) -> str:
    return next((key for key, pattern in patterns.items() if re.match(pattern, name)), default)


def _order(command: Any, destroys: bool) -> str:
    name = command.name
    if name.startswith("vkCmd"):
        return "Recorded"
    if "Wait" in name or name in exceptions.BLOCKING:
        return "Blocking"
    if destroys or name.startswith("vkQueue") or name in exceptions.ORDERED_ON_ENTRY:
        return "OnEntry"
    return "OnReturn"


def _owner(model: Model, command: Any, creates: bool) -> str | None:
    """The type of the argument that owns the handles which the command returns."""
    handles = model.vk.handles
    inputs = [p.type for p in command.params if p.type in handles and not p.pointer]
    returned = handles.get(command.params[-1].type)
    if creates and returned is not None:
        return str(returned.parent.name) if returned.parent else None
    if not inputs:
        return None
    return str(inputs[0] if creates else inputs[-1])


def traits(model: Model, command: Any) -> Traits:
    command = canonical(model, command)
    name, params = command.name, command.params
    fields = model.structs[name].fields
    creates = name.startswith(("vkCreate", "vkAllocate")) or name in exceptions.OTHER_CREATES
    destroys = name.startswith(("vkDestroy", "vkFree")) or name in exceptions.OTHER_DESTROYS
    levels = {"VkInstance": "Instance", "VkPhysicalDevice": "PhysicalDevice"}
    first = params[0].type
    return Traits(
        level=levels.get(first, "Device") if first in model.vk.handles else "Global",
        order=_order(command, destroys),
        creates=creates,
        destroyed_field=max(i for i, f in enumerate(fields) if f.kind == "Handle")
        if destroys
        else -1,
        owner=_owner(model, command, creates),
        has_outputs=any(f.output for f in fields),
        # A batch that fails in part still returns the objects that it made.
        outputs_survive_errors=creates and params[-1].length == "createInfoCount",
        has_stack=creates or destroys or name in exceptions.OTHER_STACKS,
        command_class=_first_match(_CLASSES, name, "Other"),
        bind_point=_first_match(_BIND_POINTS, name, "None"),
        topics=[topic for topic, pattern in _TOPICS.items() if re.search(pattern, name)],
    )
