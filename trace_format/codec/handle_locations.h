#pragma once

#include <vector>

#include "trace_format/api/description.h"

namespace vkreel::codec {

// Where the handles of one decoded struct lie, with those of all that it points to.
std::vector<const void*> handle_locations(const api::StructInfo& type, const void* value);

}  // namespace vkreel::codec
