"""Classifies every field of every struct and command that can occur on Linux."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

import exceptions
import used_bytes
from decisions import (
    Address,
    Condition,
    Data,
    Decision,
    Ignored,
    Part,
    Sized,
    Superseded,
    Valid,
    Whole,
    WholeUnion,
)
from khronos import GenerationError

SCALAR_KINDS = {
    "VisualID": "Size",
    "VkBool32": "Bool",
    "VkDeviceAddress": "DeviceAddress",
    "VkDeviceSize": "Unsigned",
    "VkSampleMask": "Unsigned",
    "RROutput": "Size",
    "Window": "Size",
    "double": "Float",
    "float": "Float",
    "int": "Signed",
    "size_t": "Size",
    "xcb_visualid_t": "Unsigned",
    "xcb_window_t": "Unsigned",
    **{f"int{bits}_t": "Signed" for bits in (8, 16, 32, 64)},
    **{f"uint{bits}_t": "Unsigned" for bits in (8, 16, 32, 64)},
}
NUMBER_KINDS = ("Bool", "Byte", "DeviceAddress", "Enum", "Flags", "Float", "Signed", "Unsigned")
WINDOW_SYSTEM_TYPES = ("Display", "wl_display", "wl_surface", "xcb_connection_t")
CHAIN_BASES = ("VkBaseInStructure", "VkBaseOutStructure")
ROWS = exceptions.FIELDS | used_bytes.FIELDS


@dataclass(frozen=True)
class Bits:
    """The bits of a word that belong to a bit field."""

    mask: int


@dataclass(frozen=True)
class Length:
    constant: str = "1"
    sibling: int = -1
    member: int = -1
    divisor: int = 1
    round_up: bool = False


@dataclass(frozen=True)
class Field:
    name: str
    kind: str
    c_type: str
    shape: str = "Value"
    type_name: str | None = None
    length: Length = Length()
    selector: int = -1
    output: bool = False
    condition: Condition | None = None
    data_rule: str | None = None
    part: Part | Superseded | Bits | None = None
    validity: str = "Unstated"
    # Bit fields have no offsetof, so one is located as the nth word after a member or the start.
    word_after: tuple[str | None, int] | None = None

    def has_rule(self) -> bool:
        return (self.condition or self.data_rule or self.part) is not None


@dataclass
class Struct:
    name: str
    c_type: str
    fields: list[Field]
    s_type: str | None = None
    is_union: bool = False
    selections: list[tuple[str, int]] = field(default_factory=list)
    whole_member: int = -1
    is_pure_output: bool = False


@dataclass(frozen=True)
class Enum:
    name: str
    values: list[tuple[int, str]]


class Model:
    def __init__(self, vk: Any) -> None:
        self.vk = vk
        self.extensions = [
            e for e in vk.extensions.values() if e.platform in (None, *exceptions.LINUX_PLATFORMS)
        ]
        self._visible = {e.name for e in self.extensions} - exceptions.HIDDEN_EXTENSIONS.keys()
        self._registry_structs = {**vk.structs, **vk.videoStd.structs}
        self._registry_enums = {**vk.enums, **vk.videoStd.enums, **vk.bitmasks}
        self._aliases = {
            alias: item.name
            for group in (vk.structs, vk.enums, vk.bitmasks, vk.flags, vk.handles)
            for item in group.values()
            for alias in item.aliases
        }
        self._unused_rows = set(ROWS)
        self._problems: list[str] = []

        self.handles = [h for h in vk.handles.values() if h.protect is None]
        self.commands = [c for c in vk.commands.values() if self._records(c)]
        self.enums: dict[str, Enum] = {}
        self.structs: dict[str, Struct] = {}
        for struct in self._registry_structs.values():
            if self._describes(struct):
                self._add_struct(struct.name)
        for command in self.commands:
            if command.alias is None:
                fields = self._classify_all(command.name, command.params, is_command=True)
                self.structs[command.name] = Struct(command.name, f"args::{command.name}", fields)
                self._account_for_outputs(command, fields)

        self._problems += [f"{row}: the row matches nothing" for row in sorted(self._unused_rows)]
        if self._problems:
            problems = "\n".join(dict.fromkeys(self._problems))
            raise GenerationError(f"exceptions.py or used_bytes.py needs attention:\n{problems}")

    def result_field(self, command: Any) -> Field | None:
        if command.returnType == "void":
            return None
        return self._typed("result", command.returnType)

    def _records(self, command: Any) -> bool:
        if command.name in exceptions.UNRECORDED_COMMANDS:
            return False
        return command.version is not None or self._is_visible(command)

    def _is_visible(self, item: Any) -> bool:
        return not item.extensions or not self._visible.isdisjoint(item.extensions)

    def _describes(self, struct: Any) -> bool:
        if struct.name in CHAIN_BASES:
            return False
        if struct.videoStdHeader or struct.version is not None or self._is_visible(struct):
            return True
        # Programs ask for the features and properties of extensions that they were not offered.
        on_linux = any(e.name in struct.extensions for e in self.extensions)
        return on_linux and struct.name.startswith("VkPhysicalDevice")

    def _decision(self, key: str) -> Decision | None:
        self._unused_rows.discard(key)
        return ROWS.get(key)

    def _add_struct(self, name: str) -> None:
        if name in self.structs:
            return
        source = self._registry_structs[name]
        struct = self.structs[name] = Struct(name, name, [], source.sType, source.union)
        struct.is_pure_output = bool(self._is_pure_output(source))
        whole = self._decision(name)
        members = source.members
        if isinstance(whole, WholeUnion):
            members = [m for m in members if not m.pointer]
            struct.whole_member = [m.name for m in members].index(whole.member)
        elif source.union:
            struct.selections = [(v, i) for i, m in enumerate(members) for v in m.selection]
            if not struct.selections:
                self._problems.append(f"{name}: a union with no selector")
        struct.fields = self._classify_all(name, members, is_command=False)

    @staticmethod
    def _is_pure_output(source: Any) -> bool | None:
        is_stated = source.returnedOnly or "VkPhysicalDeviceFeatures2" in (source.extends or ())
        return used_bytes.IS_PURE_OUTPUT.get(source.name, True if is_stated else None)

    def _account_for_outputs(self, command: Any, fields: list[Field]) -> None:
        outputs = [f for f in fields if f.output]
        for status in (command.successCodes or ()) if outputs else ():
            if status not in used_bytes.STATUS_HAS_OUTPUTS:
                self._problems.append(f"{status}: may leave the outputs of a command unwritten")
        for head in (self._registry_structs[f.c_type] for f in outputs if f.kind == "Struct"):
            for name in self.structs.keys() & {head.name, *(head.extendedBy or ())}:
                if self._is_pure_output(self._registry_structs[name]) is None:
                    self._problems.append(f"{name}: an output that may hold inputs too")

    def _classify_all(self, owner: str, members: list[Any], is_command: bool) -> list[Field]:
        fields: list[Field] = []
        bits: list[Any] = []
        anchor: str | None = None
        words = 0
        for position, member in enumerate(members):
            if not getattr(member, "bitFieldWidth", None):
                anchor, words = member.name, 0
                fields.append(self._classify(owner, member, fields, is_command))
                continue
            bits.append(member)
            if sum(m.bitFieldWidth for m in bits) >= 32 or position == len(members) - 1:
                fields.append(replace(self._bit_word(owner, bits), word_after=(anchor, words)))
                bits, words = [], words + 1
        return fields

    def _bit_word(self, owner: str, members: list[Any]) -> Field:
        name = "+".join(m.name for m in members) if len(members) <= 3 else "bits"
        values, shift, mask = [], 0, 0
        for member in members:
            if member.bitFieldWidth == 1:
                values.append((1 << shift, member.name))
            if member.name != "reserved":
                mask |= (1 << member.bitFieldWidth) - 1 << shift
            shift += member.bitFieldWidth
        part = Bits(mask) if mask != 0xFFFFFFFF else None
        if not values:
            return Field(name, "Unsigned", "uint32_t", part=part)
        table = f"{owner}_{members[0].name}"
        self.enums[table] = Enum(table, values)
        return Field(name, "Flags", "uint32_t", type_name=table, part=part)

    def _enum(self, name: str) -> str:
        source = self._registry_enums[name]
        items = source.flags if name in self.vk.bitmasks else source.fields
        values = {item.value: item.name for item in reversed(items)}
        self.enums[name] = Enum(name, sorted(values.items()))
        return name

    def _typed(self, name: str, c_type: str) -> Field:
        c_type = self._aliases.get(c_type, c_type)
        if c_type in SCALAR_KINDS:
            return Field(name, SCALAR_KINDS[c_type], c_type)
        if c_type in ("void", "char"):
            return Field(name, "Byte", "uint8_t")
        if c_type in self.vk.handles:
            return Field(name, "Handle", c_type, type_name=c_type)
        if c_type in self.vk.flags:
            bitmask = self.vk.flags[c_type].bitmaskName
            table = self._enum(bitmask) if bitmask in self.vk.bitmasks else None
            return Field(name, "Flags", c_type, type_name=table)
        if c_type in self._registry_enums:
            kind = "Flags" if c_type in self.vk.bitmasks else "Enum"
            return Field(name, kind, c_type, type_name=self._enum(c_type))
        if c_type in self._registry_structs:
            self._add_struct(c_type)
            return Field(name, "Struct", c_type, type_name=c_type)
        raise GenerationError(f"{name}: unknown type {c_type}")

    def _classify(self, owner: str, member: Any, earlier: list[Field], is_command: bool) -> Field:
        key = f"{owner}.{member.name}"
        is_padding = owner.startswith("StdVideo") and re.fullmatch(r"reserved\d*", member.name)
        decision = Ignored() if is_padding else self._decision(key)
        stars = member.fullType.count("*")
        output = is_command and stars > 0 and not member.const

        if member.name == "pNext" or member.type in CHAIN_BASES:
            return Field(member.name, "Chain", "void*", output=output)
        if member.type == "VkAllocationCallbacks":
            return Field(member.name, "Allocator", "void*")
        if member.type.startswith("PFN_") or member.type in WINDOW_SYSTEM_TYPES:
            return Field(member.name, "Address", "void*")
        if isinstance(decision, Address):
            shape = "Pointer" if stars == 2 else "Value"
            return Field(member.name, "Address", "void*", shape, output=output)

        data = decision if isinstance(decision, Data) else None
        part = decision if isinstance(decision, Part | Superseded) else None
        result = replace(
            self._typed(member.name, (data and data.element) or member.type),
            shape=self._shape(member, is_command),
            output=output,
            condition=decision if isinstance(decision, Condition) else None,
            data_rule=data.function if data else None,
            part=data.part if data else part,
        )
        if result.shape == "Rows" or not data:
            text = decision.sibling if isinstance(decision, Sized) else member.length
            result = replace(result, length=self._length(key, member, text, earlier))

        selector = member.objectType or getattr(member, "selector", None)
        if selector:
            result = replace(result, selector=[f.name for f in earlier].index(selector))
        if member.objectType:
            result = replace(result, kind="AnyHandle")
        if result.kind == "Handle" and not output and not member.noAutoValidity:
            optional = member.optionalPointer if member.pointer else member.optional
            result = replace(result, validity="Optional" if optional or decision else "Required")
        if decision is None or isinstance(decision, Whole):
            self._require_plain(key, member, result)
        if decision is None or (isinstance(decision, Valid) and result.kind in ("Byte", "Struct")):
            self._require_no_leftovers(key, member, result, earlier, is_command)
        return result

    def _require_no_leftovers(
        self, key: str, member: Any, result: Field, earlier: list[Field], is_command: bool
    ) -> None:
        length = result.length
        count = earlier[length.sibling] if length.sibling >= 0 else None
        is_enumeration = count is not None and count.output and length.member < 0
        if result.kind == "Struct" and self.structs[result.c_type].whole_member >= 0:
            self._problems.append(f"{key}: a union, of which Vulkan may use only a part")
        elif result.kind == "Byte" and result.shape == "Pointer":
            self._problems.append(f"{key}: untyped data, of which Vulkan may use only a part")
        elif result.output and count is not None and not is_enumeration:
            self._problems.append(f"{key}: an output array, which the driver may not fill")
        elif member.pointer and not member.const and not is_command:
            self._problems.append(f"{key}: an output in a struct, which the driver may not fill")
        elif member.noAutoValidity and result.kind in ("Enum", "Flags"):
            owner = self.structs.get(key.partition(".")[0])
            if owner is None or not owner.is_pure_output:
                self._problems.append(f"{key}: may be ignored, and then hold garbage")

    def _require_plain(self, key: str, member: Any, result: Field) -> None:
        if member.type == "void" and not member.length:
            self._problems.append(f"{key}: untyped data with no length")
        elif member.noAutoValidity and (member.pointer or result.kind == "Handle"):
            self._problems.append(f"{key}: may be ignored, and then hold garbage")
        elif result.shape == "Rows" and not (member.length or "").endswith(",1"):
            self._problems.append(f"{key}: rows of unknown length")
        elif result.kind == "Struct" and result.selector < 0 and self._is_selected(result):
            self._problems.append(f"{key}: a union whose selector is not named")

    def _is_selected(self, union: Field) -> bool:
        return bool(self.structs[union.c_type].selections)

    @staticmethod
    def _shape(member: Any, is_command: bool) -> str:
        stars = member.fullType.count("*")
        if member.type == "char":
            return ("FixedString", "String", "Strings")[stars]
        if member.fixedSizeArray:
            return "Pointer" if is_command else "FixedArray"
        return ("Value", "Pointer", "Rows")[stars]

    def _length(self, key: str, member: Any, text: str | None, earlier: list[Field]) -> Length:
        names = [f.name for f in earlier]
        if member.fixedSizeArray:
            capacity = " * ".join(member.fixedSizeArray)
            return Length(capacity, names.index(text) if text in names else -1)
        if text is None:
            return Length()
        text = text.removesuffix(",1")
        if re.fullmatch(r"\d+\*VK_\w+", text):
            return Length(text)

        form = re.fullmatch(r"\(?(\w+)(?:->(\w+))?(?: \+ (\d+)\))?(?: / (\d+))?", text)
        if form is None or form[1] not in names:
            self._problems.append(f"{key}: cannot read the length '{text}'")
            return Length()
        sibling = names.index(form[1])
        inner = -1
        if form[2]:
            inner = [f.name for f in self.structs[earlier[sibling].c_type].fields].index(form[2])
        return Length("0", sibling, inner, int(form[4] or 1), round_up=form[3] is not None)
