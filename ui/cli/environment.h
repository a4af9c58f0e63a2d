// The environment variables and the arguments that a program is started with.
#pragma once

#include <functional>
#include <string>
#include <vector>

namespace vkreel::cli {

// As exec wants them: ending in null, and pointing into the words.
std::vector<char*> argument_pointers(std::vector<std::string>& words);

// Each is like "NAME=value". The C library never frees these strings.
std::vector<char*> environment_entries();

// Empty if the variable is not set.
std::string environment_value(const char* name);

// The items of a variable that holds a list, without the empty ones.
std::vector<std::string> environment_list(const char* variable, char separator = ':');

void prepend_to(const char* variable, const std::string& first, char separator = ':');

// A variable that is not set stays so.
void remove_from(const char* variable, const std::function<bool(const std::string&)>& is_unwanted,
                 char separator = ':');

}  // namespace vkreel::cli
