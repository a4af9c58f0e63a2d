"""Writes the ids, argument structs and thin typed functions that surround the tables."""

import re
from typing import Any

import exceptions
from commands import canonical, traits
from decisions import IfRule, Part
from khronos import GenerationError
from model import Model
from vuids import VUIDS


def _declaration(param: Any) -> str:
    """Declares an array parameter as a pointer, as C treats it."""
    return f"{param.fullType}{'*' if param.fixedSizeArray else ''} {param.name}"


def _base_commands(model: Model) -> list[Any]:
    return [c for c in model.commands if c.alias is None]


def ids_header(model: Model) -> str:
    return "\n".join(
        [
            "#pragma once",
            "#include <cstddef>",
            "#include <cstdint>",
            "namespace vkreel::api {",
            f'inline constexpr const char* kRegistryVersion = "{model.vk.headerVersionComplete}";',
            f"inline constexpr size_t kCommandCount = {len(model.commands)};",
            "enum class Command : uint16_t {",
            *(f"  {c.name}," for c in model.commands),
            "};",
            "enum class HandleType : uint8_t {",
            *(f"  {h.name}," for h in model.handles),
            "  Unknown,",
            "};",
            "}  // namespace vkreel::api",
        ]
    )


def args_header(model: Model) -> str:
    lines = [
        "#pragma once",
        '#include "trace_format/api/description.h"',
        "namespace vkreel::api {",
        "namespace args {",
    ]
    for c in _base_commands(model):
        members = [_declaration(p) for p in c.params]
        if c.returnType != "void":
            members.append(f"{c.returnType} result = {{}}")
        lines.append(f"struct {c.name} {{ {'; '.join(members)}; }};")
    lines.append("}  // namespace args")
    lines += [
        f"template <> struct Described<{s.c_type}> {{ static constexpr StructId kId = {i}; }};"
        for i, s in enumerate(model.structs.values())
    ]
    lines += [
        f"template <> struct Signature<Command::{c.name}> {{ using Function = PFN_{c.name}; }};"
        for c in model.commands
    ]
    return "\n".join([*lines, "}  // namespace vkreel::api"])


def rules_header(model: Model) -> str:
    fields = [f for s in model.structs.values() for f in s.fields]
    conditions = {f.condition.function for f in fields if isinstance(f.condition, IfRule)}
    providers = {f.data_rule for f in fields if f.data_rule}
    parts = {f.part.function for f in fields if isinstance(f.part, Part)}
    return "\n".join(
        [
            "#pragma once",
            '#include "trace_format/codec/field_context.h"',
            '#include "trace_format/codec/used_bytes.h"',
            "namespace vkreel::codec::rules {",
            *(f"bool {name}(const FieldContext& site);" for name in sorted(conditions)),
            *(f"Elements {name}(const FieldContext& site);" for name in sorted(providers)),
            *(f"void {name}(const FieldContext& site, UsedBytes& used);" for name in sorted(parts)),
            "}  // namespace vkreel::codec::rules",
        ]
    )


def invokers_source(model: Model) -> str:
    lines = ['#include "generated/api_args.h"', "namespace vkreel::api {", "namespace {"]
    for c in _base_commands(model):
        call = f"reinterpret_cast<PFN_{c.name}>(f)({', '.join(f'a.{p.name}' for p in c.params)})"
        lines.append(
            f"void invoke_{c.name}(PFN_vkVoidFunction f, void* p) {{ "
            f"auto& a = *static_cast<args::{c.name}*>(p); "
            f"{'' if c.returnType == 'void' else 'a.result = '}{call}; }}"
        )
    lines += ["}  // namespace", "constinit const std::array<Invoker, kCommandCount> invokers = {"]
    lines += [f"  invoke_{canonical(model, c).name}," for c in model.commands]
    return "\n".join([*lines, "};", "}  // namespace vkreel::api"])


def entry_points_source(model: Model) -> str:
    lines = [
        '#include "capture_layer/intercept_flat.h"',
        "namespace vkreel::layer {",
        "namespace {",
    ]
    for c in model.commands:
        params = canonical(model, c).params
        way = (
            "intercept_flat"
            if canonical(model, c).name in exceptions.FLAT_COMMANDS
            else "intercept"
        )
        lines.append(
            f"VKAPI_ATTR {c.returnType} VKAPI_CALL "
            f"enter_{c.name}({', '.join(map(_declaration, params))}) {{ "
            f"api::args::{canonical(model, c).name} packed{{{', '.join(p.name for p in params)}}}; "
            f"{way}(api::Command::{c.name}, &packed); "
            f"{'' if c.returnType == 'void' else 'return packed.result; '}}}"
        )
    lines += [
        "}  // namespace",
        "PFN_vkVoidFunction entry_point(api::Command command) {",
        "  static const PFN_vkVoidFunction table[] = {",
        *(f"    reinterpret_cast<PFN_vkVoidFunction>(enter_{c.name})," for c in model.commands),
        "  };",
        "  return table[static_cast<size_t>(command)];",
        "}",
        "}  // namespace vkreel::layer",
    ]
    return "\n".join(lines)


def vuids_source(model: Model) -> str:
    needed = {
        c.name
        for c in _base_commands(model)
        if traits(model, c).destroyed_field >= 0
        or re.match("vkReset|vkBeginCommandBuffer|vkReleaseCapturedPipelineData", c.name)
    }
    if mismatched := needed ^ VUIDS.keys():
        raise GenerationError(f"vuids.py has no row, or a stale one, for {sorted(mismatched)}")
    lines = [
        '#include "replay/lifetime/model/vuids.h"',
        "namespace vkreel::lifetime {",
        "Vuids vuids_of(api::Command command) {",
        "  switch (api::describe(command).canonical) {",
    ]
    for name, row in VUIDS.items():
        tails = (row.pending, row.allocator_given, row.allocator_not_given, row.own)
        ids = ", ".join(f'"VUID-{name}-{tail}"' if tail else "nullptr" for tail in tails)
        if f := row.feature:
            s_type = model.structs[f.struct].s_type
            where = f"{s_type}, offsetof({f.struct}, {f.member})"
            ids += f', {{"VUID-{name}-{f.tail}", "{f.member}", {where}}}'
        else:
            ids += ", {}"
        lines.append(f"    case api::Command::{name}: return {{{ids}}};")
    lines += ["    default: return {};", "  }", "}", "}  // namespace vkreel::lifetime"]
    return "\n".join(lines)
