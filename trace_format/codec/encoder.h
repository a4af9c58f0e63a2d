// Vulkan values to bytes. docs/trace-format.md gives the encoding.
#pragma once

#include "trace_format/codec/site.h"
#include "trace_format/support/bytes.h"

namespace vkreel::codec {

struct Decoded;

// How much of a call's outputs the driver has written.
enum class Outputs : uint8_t {
  NotYet,
  Failed,  // Only per-item statuses.
  Written,
};

Outputs outputs_after(const api::CommandInfo& command, const void* arguments);

// Appends a struct, or a command's arguments, to `out`. Reads no field that Vulkan ignores.
void encode(const api::StructInfo& type, const void* value, Outputs outputs, Program& program,
            Arena& scratch, ByteBuffer& out);

// For a value whose handles are ids: one from a decoder, edited or not, or one that is made alike.
void encode_again(const api::StructInfo& type, const Decoded& decoded, ByteBuffer& out);

}  // namespace vkreel::codec
