"""Writes the tables that trace_format/api/description.h declares."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

import exceptions
import used_bytes
from commands import canonical, traits
from decisions import Condition, IfEquals, IfRule, IfSet, Part, Superseded
from model import NUMBER_KINDS, Bits, Field, Model, Struct

# The word of a VkClearValue that each component of a format is cleared to.
_CLEAR_WORDS = {"R": 0, "G": 1, "B": 2, "A": 3, "D": 0, "S": 1}


def _bool(value: bool) -> str:
    return "true" if value else "false"


def _array(declaration: str, rows: Iterable[str]) -> str:
    return f"{declaration}[] = {{\n" + "".join(f"  {row},\n" for row in rows) + "};"


def _condition(owner: str, condition: Condition | None) -> str:
    if condition is None:
        return "nullptr"
    if isinstance(condition, IfRule):
        return f"codec::rules::{condition.function}"
    if isinstance(condition, IfEquals):
        terms = [f"o.{condition.sibling} == {value}" for value in condition.values]
    elif isinstance(condition, IfSet):
        mask = f" & {condition.bit}" if condition.bit else ""
        terms = [f"(o.{sibling}{mask}) != 0" for sibling in condition.siblings]
    else:
        return "[](const codec::FieldContext&) { return false; }"
    test = " || ".join(terms)
    body = f"const auto& o = s.owner<{owner}>(); return {test};"
    return f"[](const codec::FieldContext& s) {{ {body} }}"


def _used(owner: str, part: Part | Superseded | Bits | None) -> str:
    if part is None:
        return "nullptr"
    if isinstance(part, Part):
        return f"codec::rules::{part.function}"
    if isinstance(part, Bits):
        body = f"u.keep_bits({part.mask:#x}U);"
        return f"[](const codec::FieldContext&, codec::UsedBytes& u) {{ {body} }}"
    # Keep the bits that the 64-bit flags share, for replay on a driver that ignores those.
    return (
        "[](const codec::FieldContext& s, codec::UsedBytes& u) { "
        f"const auto* wide = find_in_chain<{part.link}>(s.owner<{owner}>().pNext); "
        f"u.keep_bits(wide != nullptr ? static_cast<uint32_t>(wide->{part.member}) : ~0U); }}"
    )


def _access(f: Field) -> str:
    if f.shape == "Pointer":
        return "Access::Pointer"
    if f.shape != "Value" or f.output or f.has_rule():
        return "Access::Other"
    if f.kind in NUMBER_KINDS:
        size = f"sizeof({f.c_type})"
        return f"{size} == 4 ? Access::Word : {size} == 8 ? Access::LongWord : Access::Other"
    return f"Access::{f.kind if f.kind in ('Allocator', 'Chain', 'Handle') else 'Other'}"


def _is_destination(owner: str, f: Field) -> bool:
    name = f"{owner.removeprefix('args::')}.{f.name}"
    return f.kind == "Handle" and (
        f.name.startswith("dst") or name in exceptions.OTHER_DESTINATIONS
    )


class Tables:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.results = {c.name: model.result_field(c) for c in model.commands}
        self.indices = {
            name: index
            for names in (model.structs, model.enums, [h.name for h in model.handles])
            for index, name in enumerate(names)
        }

    def _field(self, owner: str, f: Field) -> str:
        offset = f"offsetof({owner}, {f.name})"
        if f.word_after is not None:
            anchor, words = f.word_after
            start = f"offsetof({owner}, {anchor}) + sizeof({owner}::{anchor})" if anchor else "0"
            offset = f"{start} + {4 * words}"
        n = f.length
        return (
            f'{{"{f.name}", {offset}, sizeof({f.c_type}), Kind::{f.kind}, Shape::{f.shape}, '
            f"{self.indices[f.type_name] if f.type_name else 'kNoType'}, {f.selector}, "
            f"{_bool(f.output)}, Validity::{f.validity}, {_access(f)}, "
            f"{_bool(_is_destination(owner, f))}, "
            f"{{{n.constant}, {n.sibling}, {n.member}, {n.divisor}, {_bool(n.round_up)}}}, "
            f"{_condition(owner, f.condition)}, "
            f"{f'codec::rules::{f.data_rule}' if f.data_rule else 'nullptr'}, "
            f"{_used(owner, f.part)}}}"
        )

    def _plain_size(self, struct: Struct) -> str | None:
        """The sum of the fields' sizes, if all are plain numbers. Equal to sizeof: no padding."""
        if struct.selections:
            return None
        terms = []
        for f in [struct.fields[struct.whole_member]] if struct.is_union else struct.fields:
            if f.shape not in ("Value", "FixedArray") or f.length.sibling >= 0 or f.has_rule():
                return None
            if f.kind in ("Address", "Allocator", "AnyHandle", "Chain", "Handle", "Size"):
                return None
            size: str | None = f"sizeof({f.c_type})"
            if f.kind == "Struct":
                size = self._plain_size(self.model.structs[f.c_type])
            if size is None:
                return None
            terms.append(f"({size}) * {f.length.constant}")
        return " + ".join(terms)

    def _struct(self, s: Struct) -> str:
        plain = self._plain_size(s)
        return (
            f'{{"{s.name}", sizeof({s.c_type}), {s.s_type or "kNoStructureType"}, '
            f"{f'{plain} == sizeof({s.c_type})' if plain else 'false'}, "
            f"{_bool(s.is_pure_output)}, {s.whole_member}, "
            f"fields_{s.name}, {f'selections_{s.name}' if s.selections else '{}'}}}"
        )

    def _command(self, command: Any) -> str:
        base = canonical(self.model, command).name
        t = traits(self.model, command)
        topics = " | ".join(f"1U << static_cast<int>(Topic::{topic})" for topic in t.topics)
        return (
            f'{{"{command.name}", Command::{base}, {self.indices[base]}, '
            f"{f'&result_{base}' if self.results[base] else 'nullptr'}, "
            f"Level::{t.level}, Order::{t.order}, {_bool(t.creates)}, {t.destroyed_field}, "
            f"HandleType::{t.owner or 'Unknown'}, {_bool(t.has_outputs)}, "
            f"{_bool(t.outputs_survive_errors)}, {_bool(t.has_stack)}, "
            f"CommandClass::{t.command_class}, BindPoint::{t.bind_point}, {topics or 0}}}"
        )

    def _handle(self, handle: Any) -> str:
        report = handle.type.replace("VK_", "VK_DEBUG_REPORT_", 1)
        known = {f.name for f in self.model.vk.enums["VkDebugReportObjectTypeEXT"].fields}
        names = (f"{report}_EXT", re.sub(r"_EXT$", "", report) + "_EXT_EXT")
        report = next((n for n in names if n in known), "VK_DEBUG_REPORT_OBJECT_TYPE_UNKNOWN_EXT")
        ancestor = handle
        while ancestor is not None and ancestor.name != "VkDevice":
            ancestor = ancestor.parent
        parent = f"HandleType::{handle.parent.name if handle.parent else 'Unknown'}"
        of_device = _bool(ancestor is not None)
        return f'{{"{handle.name}", {handle.type}, {report}, {of_device}, {parent}}}'

    @staticmethod
    def _format(f: Any) -> str:
        width, height, depth = f.blockExtent or (1, 1, 1)
        planes = ", ".join(plane.compatible for plane in f.planes)
        depth_bits = next((c.bits for c in f.components if c.type == "D"), 0)
        has_stencil = _bool(any(c.type == "S" for c in f.components))
        words = sum({1 << _CLEAR_WORDS[c.type] for c in f.components})
        return (
            f"{{{f.name}, {f.blockSize}, {width}, {height}, {depth}, {depth_bits}, "
            f"{has_stencil}, {words}, {{{planes}}}}}"
        )

    def _definitions(self) -> Iterator[str]:
        model = self.model
        for s in model.structs.values():
            yield _array(
                f"constexpr Field fields_{s.name}", (self._field(s.c_type, f) for f in s.fields)
            )
            if s.selections:
                rows = (f"{{{value}, {member}}}" for value, member in s.selections)
                yield _array(f"constexpr Selection selections_{s.name}", rows)
            if result := self.results.get(s.name):
                yield f"constexpr Field result_{s.name} = {self._field(s.c_type, result)};"
        for e in model.enums.values():
            if e.values:
                rows = (f'{{{value % 2**64}U, "{name}"}}' for value, name in e.values)
                yield _array(f"constexpr Enumerator values_{e.name}", rows)

    def source(self) -> str:
        model = self.model
        s_types = {f.name: f.value for f in model.vk.enums["VkStructureType"].fields}
        s_types |= {
            alias: f.value for f in model.vk.enums["VkStructureType"].fields for alias in f.aliases
        }
        chained = sorted((s_types[s.s_type], s.name) for s in model.structs.values() if s.s_type)
        formats = {f.name: f.value for f in model.vk.enums["VkFormat"].fields}
        reasons = {name: f'"{why}"' for name, why in exceptions.HIDDEN_EXTENSIONS.items()}
        tables = {
            ("structs", "StructInfo"): map(self._struct, model.structs.values()),
            ("chainable_structs", "StructId"): (str(self.indices[name]) for _, name in chained),
            ("enums", "EnumInfo"): (
                f'{{"{e.name}", {f"values_{e.name}" if e.values else "{}"}}}'
                for e in model.enums.values()
            ),
            ("handles", "HandleInfo"): map(self._handle, model.handles),
            ("commands", "CommandInfo"): map(self._command, model.commands),
            ("formats", "FormatInfo"): (
                self._format(f)
                for f in sorted(model.vk.formats.values(), key=lambda f: formats[f.name])
            ),
            ("statuses_without_outputs", "VkResult"): (
                status for status, has in used_bytes.STATUS_HAS_OUTPUTS.items() if not has
            ),
            ("extensions", "ExtensionInfo"): (
                f'{{"{e.name}", {reasons.get(e.name, "nullptr")}}}'
                for e in sorted(model.extensions, key=lambda e: e.name)
            ),
        }
        lines = [
            '#include "generated/codec_rules.h"',
            '#include "trace_format/api/access.h"',
            "namespace vkreel::api {",
            "namespace {",
            *self._definitions(),
            *(_array(f"constexpr {row} {name}_table", v) for (name, row), v in tables.items()),
            "}  // namespace",
            *(f"constinit const std::span<const {r}> {n} = {n}_table;" for n, r in tables),
            "}  // namespace vkreel::api",
        ]
        return "\n".join(lines)
