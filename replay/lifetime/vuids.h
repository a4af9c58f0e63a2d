#pragma once

#include "trace_format/api/description.h"

namespace vkreel::lifetime {

// Null where the specification has no such statement.
struct Vuids {
  const char* pending = nullptr;
  const char* allocator_given = nullptr;
  const char* allocator_not_given = nullptr;
};

// Generated from trace_format/registry/vuids.py.
Vuids vuids_of(api::Command command);

}  // namespace vkreel::lifetime
