// Finding fields by the API's tables. Values must be as the decoder laid them out.
#pragma once

#include <functional>

#include "trace_format/api/access.h"

namespace vkreel::portability {

// Null if there is none.
const api::Field* field_named(const api::StructInfo& type, std::string_view name);

// Whether the fast path can decode the command. Such a command has no chain and no queue family.
bool is_flat(api::Command command);

// Whether a field of the command's arguments passes the test, at any depth. Chains are not
// followed.
bool has_field(api::Command command, const std::function<bool(const api::Field&)>& test);

std::span<std::byte> elements_of(const api::Field& field, void* owner);

// For each buffer that the struct names and `matters` accepts, replaces the offsets into it that
// the struct or its regions hold.
void change_buffer_offsets(const api::StructInfo& type, void* value,
                           const std::function<bool(VkBuffer)>& matters,
                           const std::function<uint64_t(VkBuffer, uint64_t offset)>& change);

}  // namespace vkreel::portability
