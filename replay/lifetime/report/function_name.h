#pragma once

#include <string>
#include <string_view>

namespace vkreel::lifetime {

// A demangled name without its return type, template arguments and parameters, which can run to
// hundreds of characters: "void Pool<Image>::free<int>(int) const" gives "Pool::free".
std::string short_function_name(std::string_view demangled);

}  // namespace vkreel::lifetime
