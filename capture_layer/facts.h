#pragma once

#include "trace_format/container/stream.h"

namespace vkreel::layer {

class Call;

// Finishes the builder with a Fact that holds the value.
template <typename Table>
Bytes finish_fact(trace::Builder& out, flatbuffers::Offset<Table> value) {
  return trace::finish(out,
                       fb::CreateFact(out, fb::FactValueTraits<Table>::enum_value, value.Union()));
}

template <typename Table>
void write_fact(trace::Stream& stream, trace::Builder& out, flatbuffers::Offset<Table> value) {
  stream.write_fact(finish_fact(out, value));
}

// Describes the instances, physical devices and devices that a call has just returned.
void write_device_facts(Call& call);

}  // namespace vkreel::layer
