"""What goes with a hidden extension, so that no other route leads a program to it."""

import re
from typing import Any

import exceptions
from khronos import GenerationError

_FEATURES = "VkPhysicalDeviceFeatures2"


def _can_hold(condition: str | None) -> bool:
    """Whether a `depends` expression can be met. Read left to right, `+` is AND and `,` is OR."""
    tokens = iter(re.findall(r"[\w:]+|\S", condition or ""))

    def group() -> bool:
        value, operator = True, "+"
        for token in tokens:
            if token == ")":
                break
            if token in "+,":
                operator = token
                continue
            operand = group() if token == "(" else token not in exceptions.HIDDEN_EXTENSIONS
            value = (value and operand) if operator == "+" else (value or operand)
        return value

    return group()


def _is_hidden(item: Any) -> bool:
    """Some parts of a visible extension exist only together with a hidden one."""
    ways = {**dict.fromkeys(item.extensions), **item.definingRequirements}
    return bool(ways) and not any(_can_hold(way) and _can_hold(also) for way, also in ways.items())


def check_dependents(vk: Any) -> None:
    for extension in vk.extensions.values():
        if extension.name not in exceptions.HIDDEN_EXTENSIONS and not _can_hold(extension.depends):
            raise GenerationError(f"{extension.name} needs a hidden extension, so hide it too")


def commands(vk: Any) -> list[str]:
    return sorted(name for name, command in vk.commands.items() if _is_hidden(command))


def _features_of(struct: Any) -> set[str]:
    return {member.name for member in struct.members if member.type == "VkBool32"}


def features(vk: Any) -> list[str]:
    """Returns the features to hide in visible extensions. The registry does not tie
    `dataGraphDescriptorBuffer` to `descriptorBuffer`, so they are matched by name."""
    own: set[str] = set()
    others: set[str] = set()
    hidden = set(exceptions.HIDDEN_FEATURES)
    for name in vk.structs[_FEATURES].extendedBy:
        struct = vk.structs[name]
        if struct.extensions and exceptions.HIDDEN_EXTENSIONS.keys() >= set(struct.extensions):
            own |= _features_of(struct)
        else:
            (hidden if _is_hidden(struct) else others).update(_features_of(struct))
    if unknown := exceptions.HIDDEN_FEATURES.keys() - others:
        raise GenerationError(f"HIDDEN_FEATURES has rows that match nothing: {sorted(unknown)}")
    hidden |= {name for name in others if any(each.lower() in name.lower() for each in own)}
    return sorted(hidden)
