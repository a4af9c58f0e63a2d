#include "replay/lifetime/report/suppressions.h"

#include <fmt/format.h>
#include <fnmatch.h>

#include "base/text.h"
#include "base/toml_file.h"

namespace vkreel::lifetime {
namespace {

using Words = TomlFile::Words;

const Words kKeys{"kind", "vuid", "type", "name", "function", "module", "severity", "reason"};

// Only * and ? are special, since names and functions are full of brackets.
bool matches(const std::string& pattern, const std::string& text) {
  const std::string escaped = replaced(pattern, {{'[', "\\["}, {'\\', "\\\\"}});
  return pattern == text || fnmatch(escaped.c_str(), text.c_str(), 0) == 0;
}

// Every value that a finding can have for the key; empty if the values are open-ended.
Words values_of(std::string_view key) {
  Words values;
  if (key == "kind") {
    std::ranges::transform(finding_kinds(), std::back_inserter(values), &FindingKindInfo::name);
  } else if (key == "type") {
    std::ranges::transform(api::handles, std::back_inserter(values), &api::HandleInfo::name);
  } else if (key == "severity") {
    values = {name_of(Severity::Error), name_of(Severity::Warning)};
  }
  return values;
}

class SuppressionParser : TomlFile {
 public:
  using TomlFile::TomlFile;

  std::vector<Suppressions::Entry> parse() const {
    std::vector<Suppressions::Entry> suppressions;
    for (const auto& [key, value] : root()) {
      if (std::ranges::count(kKeys, key.str()) > 0) {
        fail(key.source(), fmt::format("'{}' must follow a [[suppress]] line", key.str()));
      }
      require_known(key.source(), "table", key.str(), {"suppress"});
      for (const toml::node* each : items_of(value)) {
        suppressions.push_back(parse_entry(*each));
      }
    }
    return suppressions;
  }

 private:
  Suppressions::Entry parse_entry(const toml::node& node) const {
    const toml::table* table = node.as_table();
    if (table == nullptr) {
      fail(node.source(), "each suppression is a table that starts with a [[suppress]] line");
    }
    Suppressions::Entry suppression{place(node.source()), {}};
    for (const auto& [key, value] : *table) {
      require_known(key.source(), "key", key.str(), kKeys);
      std::vector<std::string>& patterns = suppression.patterns[std::string(key.str())];
      if (const toml::array* list = value.as_array(); list != nullptr && !list->empty()) {
        for (const toml::node& each : *list) {
          patterns.push_back(parse_pattern(key.str(), each));
        }
      } else {
        patterns.push_back(parse_pattern(key.str(), value));
      }
    }
    suppression.patterns.erase("reason");
    if (suppression.patterns.empty()) {
      fail(node.source(),
           "this suppression would hide everything; give it a kind, vuid, type, name or function");
    }
    return suppression;
  }

  std::string parse_pattern(std::string_view key, const toml::node& node) const {
    const auto* value = node.as_string();
    if (value == nullptr) {
      fail(node.source(), fmt::format("'{}' takes a string in quotes, or a list of them", key));
    }
    const std::string& pattern = value->get();
    const Words known = values_of(key);
    if (!known.empty() && std::ranges::none_of(known, [&](std::string_view each) {
          return matches(pattern, std::string(each));
        })) {
      require_known(node.source(), std::string(key), pattern, known);
    }
    if (key == "vuid" && !pattern.starts_with("VUID-") &&
        pattern.find_first_of("*?") == std::string::npos) {
      fail(node.source(),
           fmt::format("a VUID starts with 'VUID-'; for a part of one, write \"*{}\"", pattern));
    }
    return pattern;
  }
};

// Whether the test holds for any of the finding's values for the key.
template <typename Test>
bool any_value(const Finding& finding, std::string_view key, Symbols& symbols, Test test) {
  if (key != "function" && key != "module") {
    return test(key == "kind"   ? name_of(finding.kind)
                : key == "vuid" ? finding.vuid
                : key == "type" ? api::name_of(finding.object.type)
                : key == "name" ? finding.object.name
                                : name_of(finding.severity));
  }
  for (const CallSite& site :
       {finding.created, finding.destroyed, finding.at, finding.other_call}) {
    if (key == "function" && site.exists() && test(api::describe(site.command).name)) {
      return true;
    }
    for (const Symbol& symbol : symbols.stack(site.stack)) {
      const std::string& whole = key == "function" ? symbol.function : symbol.module;
      // A pattern may leave out a function's outer scopes, or a module's directories.
      for (size_t start = 0; start < whole.size();
           start = std::min(whole.find_first_of(":/", start), whole.size()) + 1) {
        if (test(whole.substr(start))) {
          return true;
        }
      }
    }
  }
  return false;
}

// A TOML string whose pattern matches the text. Unprintable bytes become wildcards.
std::string pattern_for(std::string_view text) {
  const bool is_plain = printable(text) == text;
  std::string pattern = "\"";
  for (const char letter : text) {
    if (letter == '"' || letter == '\\') {
      pattern += '\\';
    }
    pattern += is_plain || (letter >= ' ' && letter <= '~') ? letter : '*';
  }
  return pattern + '"';
}

const std::vector<Symbol>& blamed_stack(const Finding& finding, Symbols& symbols) {
  return symbols.stack((finding.kind == FindingKind::Leak ? finding.created : finding.at).stack);
}

// The frame that the fewest similar findings share. The innermost is often a common helper.
const Symbol& most_specific_frame(const Finding& finding, std::span<const Finding> others,
                                  Symbols& symbols) {
  constexpr size_t kMostCompared = 500;
  std::map<std::string, size_t> sharers;
  size_t compared = 0;
  for (const Finding& other : others) {
    if (other.kind == finding.kind && other.object.type == finding.object.type &&
        ++compared <= kMostCompared) {
      for (const Symbol& symbol : blamed_stack(other, symbols)) {
        ++sharers[symbol.function];
      }
    }
  }
  return *std::ranges::min_element(blamed_stack(finding, symbols), {}, [&](const Symbol& symbol) {
    return std::pair(symbol.function.empty(), sharers[symbol.function]);
  });
}

}  // namespace

std::string suppression_for(const Finding& finding, std::span<const Finding> others,
                            Symbols& symbols) {
  std::string entry = "[[suppress]]\nreason = \"\"\n";
  const auto add = [&](std::string_view key, std::string_view value) {
    entry += value.empty() ? "" : fmt::format("{} = {}\n", key, pattern_for(value));
  };
  add("kind", name_of(finding.kind));
  add("vuid", finding.vuid);
  if (finding.object.type != api::HandleType::Unknown) {
    add("type", api::name_of(finding.object.type));
  }
  if (finding.count == 1) {
    add("name", finding.object.name);
  }
  const std::vector<Symbol>& stack = blamed_stack(finding, symbols);
  if (stack.empty() || (finding.count > 1 && is_routine(finding.warning_reason))) {
    return entry;
  }
  // If the faulty call is in a stripped library, the nearest named function is in another module.
  if (stack[0].function.empty()) {
    add("module", std::filesystem::path(stack[0].module).filename().string());
  } else {
    add("function", most_specific_frame(finding, others, symbols).function);
  }
  return entry;
}

void Suppressions::load(const std::filesystem::path& path) {
  std::ranges::move(SuppressionParser(path).parse(), std::back_inserter(entries_));
  files_.push_back(path);
}

void Suppressions::add(const Suppressions& more) {
  std::ranges::copy(more.entries_, std::back_inserter(entries_));
  std::ranges::copy(more.files_, std::back_inserter(files_));
}

bool Suppressions::hide(const Finding& finding, Symbols& symbols) {
  bool hidden = false;
  for (Entry& suppression : entries_) {
    const bool applies = std::ranges::all_of(suppression.patterns, [&](const auto& entry) {
      return any_value(finding, entry.first, symbols, [&](const std::string& value) {
        return std::ranges::any_of(
            entry.second, [&](const std::string& pattern) { return matches(pattern, value); });
      });
    });
    suppression.matches += applies ? 1 : 0;
    hidden |= applies;
  }
  hidden_ += hidden ? 1 : 0;
  return hidden;
}

}  // namespace vkreel::lifetime
