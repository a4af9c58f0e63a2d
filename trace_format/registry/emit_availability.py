"""Writes the tables that trace_format/api/availability.h declares."""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import exceptions
import hidden
from commands import canonical
from model import Model

_FEATURES = "VkPhysicalDeviceFeatures2"


def _text(names: Iterable[str]) -> str:
    return '"' + " ".join(sorted(set(names))) + '"'


def _providers(item: Any) -> list[str]:
    versions = [name for name in item.definingRequirements if name.startswith("VK_VERSION_")]
    return [*item.extensions, *versions]


def _commands(model: Model) -> Iterator[str]:
    """A command is available if any of its aliases is."""
    by_base: dict[str, list[str]] = {}
    for command in model.commands:
        by_base.setdefault(canonical(model, command).name, []).extend(_providers(command))
    return (_text(by_base[canonical(model, command).name]) for command in model.commands)


def _values(model: Model) -> Iterator[str]:
    for index, name in enumerate(model.enums):
        if name in model.vk.bitmasks:
            items = model.vk.bitmasks[name].flags
        elif name in model.vk.enums and name not in ("VkResult", "VkStructureType"):
            items = model.vk.enums[name].fields
        else:
            continue
        for item in items:
            if item.extending and (providers := _providers(item)):
                yield f"{{{index}, {item.value % 2**64}U, {_text(providers)}}}"


def _feature_extensions(model: Model) -> Iterator[str]:
    pairs = dict(exceptions.FEATURE_EXTENSIONS)
    for name in model.vk.structs[_FEATURES].extendedBy:
        for member in model.vk.structs[name].members:
            if extension := getattr(member.capabilityAlias, "name", None):
                pairs[member.name] = extension
    return (f'{{"{feature}", "{extension}"}}' for feature, extension in sorted(pairs.items()))


def _shader_needs(model: Model, grammar: Path) -> Iterator[str]:
    """A capability that is newer than the grammar has no row, but its extension has."""
    kinds = json.loads(grammar.read_text())["operand_kinds"]
    capabilities = next(kind for kind in kinds if kind["kind"] == "Capability")["enumerants"]
    numbers = {
        name: each["value"]
        for each in capabilities
        for name in (each["enumerant"], *each.get("aliases", []))
    }
    by_key: dict[str, list[str]] = {}
    for item in model.vk.spirv:
        if item.extension or item.name in numbers:
            key = f'0, "{item.name}"' if item.extension else f"{numbers[item.name]}, nullptr"
            by_key.setdefault(key, []).extend(
                way.feature
                or way.version
                or way.extension
                or (way.member if way.value == "VK_TRUE" else way.value)
                for way in item.enable
            )
    return (f"{{{key}, {_text(providers)}}}" for key, providers in by_key.items())


def source(model: Model, grammar: Path) -> str:
    structs = model.vk.structs
    tables = {
        ("command_providers", "Providers"): _commands(model),
        ("struct_providers", "Providers"): (
            _text(_providers(structs[name]) if name in structs else []) for name in model.structs
        ),
        ("value_providers", "ValueProviders"): _values(model),
        ("promotions", "Promotion"): (
            f'{{"{e.name}", "{e.promotedTo}"}}'
            for e in model.extensions
            if e.promotedTo and e.device
        ),
        ("feature_structs", "StructId"): (
            str(index)
            for index, name in enumerate(model.structs)
            if name in structs[_FEATURES].extendedBy
        ),
        ("feature_extensions", "FeatureExtension"): _feature_extensions(model),
        ("shader_needs", "ShaderNeed"): _shader_needs(model, grammar),
        ("hidden_commands", "std::string_view"): (f'"{n}"' for n in hidden.commands(model.vk)),
        ("hidden_features", "std::string_view"): (f'"{n}"' for n in hidden.features(model.vk)),
    }
    lines = ['#include "trace_format/api/availability.h"', "namespace vkreel::api {"]
    for (name, row), rows in tables.items():
        lines += [f"static constexpr {row} {name}_table[] = {{", *(f"  {r}," for r in rows), "};"]
        lines.append(f"constinit const std::span<const {row}> {name} = {name}_table;")
    return "\n".join([*lines, "}  // namespace vkreel::api"])
