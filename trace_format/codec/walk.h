// Visits every part of a decoded value, for code that looks for one kind of struct or field
// wherever it occurs in the API.
#pragma once

#include "trace_format/api/access.h"

namespace vkreel::codec {

class Visitor {
 public:
  virtual ~Visitor() = default;

  // Called for a pNext struct before its fields. Returning false removes it from the chain.
  virtual bool keeps_link(const api::StructInfo& /*type*/, void* /*link*/) { return true; }

  // Called with the elements of each field that holds numbers or handles.
  virtual void visit_field(const api::Field& /*field*/, std::span<std::byte> /*elements*/) {}

  // Called for each struct, after its fields.
  virtual void visit_struct(const api::StructInfo& /*type*/, void* /*value*/) {}
};

// Skips a command's outputs. The value must have the layout that the decoder gave it.
void walk(const api::StructInfo& type, void* value, Visitor& visitor);

// Null unless the value is a T.
template <typename T>
T* if_is(const api::StructInfo& type, void* value) {
  return &type == &api::describe<T>() ? static_cast<T*>(value) : nullptr;
}

}  // namespace vkreel::codec
