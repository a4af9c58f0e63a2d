// A TOML file that a person wrote. Every mistake is an Error that names its line.
#pragma once

#include <toml++/toml.h>

#include <algorithm>

#include "base/error.h"
#include "base/text.h"
#include "base/text_file.h"

namespace vkreel {

class TomlFile {
 public:
  using Words = std::vector<std::string_view>;

  explicit TomlFile(const std::filesystem::path& path) : path_(path.string()) {
    const std::string text = read_text_file(path);
    try {
      root_ = toml::parse(text);
    } catch (const toml::parse_error& error) {
      std::string_view rest = text;
      std::string_view line;
      for (size_t number = 0; number < error.source().begin.line; ++number) {
        line = take_line(rest);
      }
      const bool has_backslash = line.find('\\') != std::string_view::npos;
      fail(error.source(),
           std::string(error.description()) +
               (has_backslash ? "; text with a backslash goes in single quotes" : ""));
    }
  }

  const toml::table& root() const { return root_; }

  // "known.toml:3".
  std::string place(const toml::source_region& where) const {
    return path_ + ":" + std::to_string(where.begin.line);
  }

  [[noreturn]] void fail(const toml::source_region& where, const std::string& message) const {
    throw Error(place(where) + ": " + message);
  }

  void require_known(const toml::source_region& where, const std::string& what,
                     std::string_view word, const Words& known) const {
    if (std::ranges::count(known, word) == 0) {
      fail(where, "unknown " + what + " '" + std::string(word) + "'; " + suggestion(word, known));
    }
  }

  // People write one item where a list may stand.
  static std::vector<const toml::node*> items_of(const toml::node& node) {
    const toml::array* list = node.as_array();
    if (list == nullptr) {
      return {&node};
    }
    std::vector<const toml::node*> items;
    for (const toml::node& each : *list) {
      items.push_back(&each);
    }
    return items;
  }

 private:
  std::string path_;
  toml::table root_;
};

}  // namespace vkreel
