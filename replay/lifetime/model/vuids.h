// The valid-usage ids that findings cite.
#pragma once

#include "trace_format/api/description.h"

namespace vkreel::lifetime {

// The numbered statements of a destroy, free or reset. Null where the specification has none.
struct Vuids {
  struct Feature {
    const char* vuid = nullptr;
    const char* name = nullptr;
    VkStructureType s_type{};
    size_t offset = 0;
  };

  const char* pending = nullptr;
  const char* allocator_given = nullptr;
  const char* allocator_not_given = nullptr;
  // The command's special statement: no children left, not a swapchain's image, or a pool that can
  // free sets.
  const char* own = nullptr;
  Feature feature;
};

// Generated from trace_format/registry/vuids.py.
Vuids vuids_of(api::Command command);

// The struct or command that has this field.
const api::StructInfo& owner_of(const api::Field& field);

// These return an empty string where the specification has no such statement.
std::string valid_handle_vuid(const api::Field& field);
std::string same_parent_vuid(const api::Field& field);
std::string valid_descriptor_vuid(api::Command draw);
std::string valid_commands_vuid(api::Command command);

// For the function of VkAllocationCallbacks with this index, counted from pfnAllocation.
const char* valid_callback_vuid(size_t function);

}  // namespace vkreel::lifetime
