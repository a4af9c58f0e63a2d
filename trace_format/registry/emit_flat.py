"""Writes straight-line walks over the arguments of the commands that games make by the million."""

import exceptions
from khronos import GenerationError
from model import NUMBER_KINDS, Field, Model, Struct


def _is_numbers(model: Model, field: Field) -> bool:
    if field.kind != "Struct":
        return field.kind in NUMBER_KINDS
    struct = model.structs[field.c_type]
    return not struct.is_union and all(
        each.shape == "Value" and not each.has_rule() and _is_numbers(model, each)
        for each in struct.fields
    )


def _size_without_padding(model: Model, field: Field) -> str:
    if field.kind != "Struct":
        return f"sizeof({field.c_type})"
    members = model.structs[field.c_type].fields
    return " + ".join(_size_without_padding(model, each) for each in members)


def _visit(model: Model, command: Struct, field: Field) -> str:
    length = field.length
    is_counted = length.sibling >= 0 and length.member < 0 and length.divisor == 1
    has_rule = field.output or field.has_rule()
    if has_rule or not (field.shape == "Value" or (field.shape == "Pointer" and is_counted)):
        raise GenerationError(f"{command.name}.{field.name} is not flat")
    words = [f"a.{field.name}"]
    if is_counted:
        words.append(f"a.{command.fields[length.sibling].name}")
    if field.kind == "Handle":
        words.append(f"HandleType::{field.type_name}")
    elif not _is_numbers(model, field):
        raise GenerationError(f"{command.name}.{field.name} is not flat")
    method = ("handle" if field.kind == "Handle" else "value") + ("s" if is_counted else "")
    return f"v.{method}({', '.join(words)})"


def header(model: Model) -> str:
    lines = ["#pragma once", '#include "generated/api_args.h"', "namespace vkreel::api {"]
    for name in exceptions.FLAT_COMMANDS:
        command = model.structs[name]
        arguments = ", ".join(f"a.{field.name}" for field in command.fields)
        visits = " && ".join(_visit(model, command, field) for field in command.fields)
        lines += [
            f"static_assert(sizeof({f.c_type}) == {_size_without_padding(model, f)}, "
            '"padding would leak into the trace");'
            for f in command.fields
            if f.kind == "Struct"
        ]
        lines.append(
            "template <typename Visitor> [[gnu::always_inline]] inline "
            f"bool visit_flat(args::{name}& a, Visitor& v) {{ return {visits}; }}"
        )
        lines.append(
            "[[gnu::always_inline]] inline "
            f"void invoke_flat(PFN_vkVoidFunction f, const args::{name}& a) {{ "
            f"reinterpret_cast<PFN_{name}>(f)({arguments}); }}"
        )
    lines += [
        "template <typename Use> [[gnu::always_inline]] inline ",
        "bool with_flat_arguments(Command command, Use use) {",
        "  switch (describe(command).canonical) {",
        *(
            f"    case Command::{name}: {{ args::{name} a; return use(a); }}"
            for name in exceptions.FLAT_COMMANDS
        ),
        "    default: return false;",
        "  }",
        "}",
        "}  // namespace vkreel::api",
    ]
    return "\n".join(lines)
