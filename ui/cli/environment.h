// Environment variables that hold lists.
#pragma once

#include <functional>
#include <string>
#include <vector>

namespace vkreel::cli {

// Empty if it is not set.
std::string environment_value(const char* name);

// Without the empty items.
std::vector<std::string> environment_list(const char* variable, char separator = ':');

void prepend_to(const char* variable, const std::string& first, char separator = ':');

// A variable that is not set stays so.
void remove_from(const char* variable, const std::function<bool(const std::string&)>& is_unwanted,
                 char separator = ':');

}  // namespace vkreel::cli
