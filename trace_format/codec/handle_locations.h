#pragma once

#include <vector>

#include "trace_format/api/description.h"

namespace vkreel::codec {

// Returns the address of each handle in a decoded struct and in everything that it points to.
std::vector<const void*> handle_locations(const api::StructInfo& type, const void* value);

}  // namespace vkreel::codec
