// A visit to every part of a decoded value, for code that looks for a kind of thing wherever in the
// API it occurs.
#pragma once

#include "trace_format/api/access.h"

namespace vkreel::codec {

class Visitor {
 public:
  virtual ~Visitor() = default;

  // A struct in a chain, before its parts. Returning false takes it out of the chain.
  virtual bool keeps_link(const api::StructInfo& /*type*/, void* /*link*/) { return true; }

  // The elements of a field that holds numbers or handles.
  virtual void visit_field(const api::Field& /*field*/, std::span<std::byte> /*elements*/) {}

  // A struct, after its parts.
  virtual void visit_struct(const api::StructInfo& /*type*/, void* /*value*/) {}
};

// Passes over a command's outputs. The value must be as the decoder laid it out.
void walk(const api::StructInfo& type, void* value, Visitor& visitor);

// Null unless the value is a T.
template <typename T>
T* if_is(const api::StructInfo& type, void* value) {
  return &type == &api::describe<T>() ? static_cast<T*>(value) : nullptr;
}

}  // namespace vkreel::codec
