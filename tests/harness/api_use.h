#pragma once

#include <filesystem>
#include <set>
#include <string>

namespace vkreel::test {

// What a trace uses of the API, by the registry's names.
struct ApiUse {
  std::set<std::string> enabled;  // Extensions of instances and devices.
  // Commands that succeeded, with their structs and values; and, for each need of a shader, the
  // names that can meet it, with spaces between them.
  std::set<std::string> used;
};

ApiUse api_use_of(const std::filesystem::path& trace);

}  // namespace vkreel::test
