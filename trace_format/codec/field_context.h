// The place of a field within a call, as the rules in rules/ see it.
#pragma once

#include "trace_format/api/description.h"
#include "trace_format/codec/arena.h"
#include "trace_format/codec/program_state.h"

namespace vkreel::codec {

// How much of a call's outputs the driver has written.
enum class Outputs : uint8_t {
  NotYet,
  Failed,  // Only per-item statuses.
  Written,
};

struct Elements {
  const void* data = nullptr;
  uint64_t count = 0;
};

// A struct, and the structs that lead to it from the call's arguments.
struct StructPath {
  const api::StructInfo& type;
  const void* value;
  const StructPath* parent;
};

class FieldContext {
 public:
  const StructPath& path;
  ProgramState& program;
  Arena& scratch;
  size_t row = 0;  // Which pointer of an array of pointers.
  Outputs outputs = Outputs::Written;

  template <typename T>
  const T& owner() const {
    return *static_cast<const T*>(path.value);
  }

  // Returns the nearest enclosing struct of this type, starting with the field's owner.
  template <typename T>
  const T* within() const {
    for (const StructPath* step = &path; step != nullptr; step = step->parent) {
      if (&step->type == &api::describe<T>()) {
        return static_cast<const T*>(step->value);
      }
    }
    return nullptr;
  }
};

}  // namespace vkreel::codec
