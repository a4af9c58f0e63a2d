// Vulkan values to bytes. docs/trace-format.md gives the encoding.
#pragma once

#include "base/bytes.h"
#include "trace_format/codec/field_context.h"

namespace vkreel::codec {

struct Decoded;

Outputs outputs_after(const api::CommandInfo& command, const void* arguments);

// Appends a struct, or a command's arguments, to `out`. Reads no byte that Vulkan ignores,
// and writes zeros for those.
void encode(const api::StructInfo& type, const void* value, Outputs outputs, ProgramState& program,
            Arena& scratch, ByteBuffer& out);

// Encodes a value whose handles already hold object ids: a decoded one, or one built by hand.
void encode_again(const api::StructInfo& type, const Decoded& decoded, ByteBuffer& out);

}  // namespace vkreel::codec
