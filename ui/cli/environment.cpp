#include "ui/cli/environment.h"

#include <fmt/ranges.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <sstream>

namespace vkreel::cli {
namespace {

void set_list(const char* variable, const std::vector<std::string>& items, char separator) {
  setenv(variable, fmt::to_string(fmt::join(items, {&separator, 1})).c_str(), 1);
}

}  // namespace

std::vector<char*> argument_pointers(std::vector<std::string>& words) {
  std::vector<char*> pointers(words.size() + 1);
  std::ranges::transform(words, pointers.begin(), [](std::string& word) { return word.data(); });
  return pointers;
}

std::vector<char*> environment_entries() {
  return {environ, std::ranges::find(environ, std::unreachable_sentinel, nullptr)};
}

std::string environment_value(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

std::vector<std::string> environment_list(const char* variable, char separator) {
  std::vector<std::string> items;
  std::istringstream text(environment_value(variable));
  for (std::string item; std::getline(text, item, separator);) {
    items.push_back(item);
  }
  std::erase(items, "");
  return items;
}

void prepend_to(const char* variable, const std::string& first, char separator) {
  std::vector<std::string> items = environment_list(variable, separator);
  std::erase(items, first);
  items.insert(items.begin(), first);
  set_list(variable, items, separator);
}

void remove_from(const char* variable, const std::function<bool(const std::string&)>& is_unwanted,
                 char separator) {
  if (std::vector<std::string> items = environment_list(variable, separator);
      std::erase_if(items, is_unwanted) > 0) {
    set_list(variable, items, separator);
  }
}

}  // namespace vkreel::cli
