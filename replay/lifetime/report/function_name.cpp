// Shortens demangled names.
#include "replay/lifetime/report/symbols.h"

namespace vkreel::lifetime {
namespace {

// Operators whose symbols contain brackets. Each comes before its own prefixes.
constexpr auto kBracketOperators = std::to_array<std::string_view>(
    {"<=>", "<<=", ">>=", "->*", "()", "[]", "<<", ">>", "<=", ">=", "->", "<", ">"});

bool take(std::string_view& text, std::string_view prefix) {
  const bool found = text.starts_with(prefix);
  text.remove_prefix(found ? prefix.size() : 0);
  return found;
}

// Within parentheses, angle brackets may be comparisons.
void skip_group(std::string_view& text) {
  int enclosed = 0;
  int angles = 0;
  do {
    const char letter = text.front();
    text.remove_prefix(1);
    enclosed += letter == '(' || letter == '[' ? 1 : letter == ')' || letter == ']' ? -1 : 0;
    angles += enclosed > 0 ? 0 : letter == '<' ? 1 : letter == '>' ? -1 : 0;
  } while (!text.empty() && (enclosed > 0 || angles > 0));
}

// Takes what follows the word "operator", if that has brackets or spaces.
std::string_view take_operator(std::string_view& text) {
  for (const std::string_view symbol : kBracketOperators) {
    if (take(text, symbol)) {
      return symbol;
    }
  }
  const std::string_view words =
      text.substr(0, text.starts_with(' ') ? text.find_first_of("(<") : 0);
  text.remove_prefix(words.size());
  return words;
}

}  // namespace

std::string short_function_name(std::string_view demangled) {
  std::string name;
  for (std::string_view rest = demangled; !rest.empty();) {
    if (take(rest, "(anonymous namespace)::") || take(rest, " &&") || take(rest, " &")) {
      continue;
    }
    const std::string_view word = rest.substr(0, rest.find_first_of(" :*&[", 1));
    if ((name.empty() || name.ends_with(':')) && take(rest, "operator")) {
      name.append("operator").append(take_operator(rest));
    } else if (word == " const" || word == " volatile") {
      rest.remove_prefix(word.size());
    } else if (rest.starts_with(" [") || rest.starts_with(" <")) {
      rest.remove_prefix(1);
    } else if (std::string_view("(<[").find(rest.front()) != std::string_view::npos) {
      skip_group(rest);
    } else if (!name.ends_with("{unnamed") && take(rest, " ")) {
      name.clear();  // That was the return type.
    } else {
      name += rest.front();
      rest.remove_prefix(1);
    }
  }
  return name.empty() ? std::string(demangled) : name;
}

}  // namespace vkreel::lifetime
