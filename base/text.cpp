#include "base/text.h"

#include <fmt/compile.h>
#include <fmt/ranges.h>
#include <utf8.h>

#include <algorithm>
#include <array>
#include <cmath>

namespace vkreel {
namespace {

std::span<const uint8_t> octets(std::span<const std::byte> bytes) {
  return {reinterpret_cast<const uint8_t*>(bytes.data()), bytes.size()};
}

bool is_harmless(char32_t code) {
  const bool control = code < 0x20 || (code >= 0x7F && code < 0xA0);
  const bool reorders = (code >= 0x2028 && code <= 0x202E) || (code >= 0x2066 && code <= 0x2069);
  const bool breaks_xml = code == 0xFFFE || code == 0xFFFF;
  return !control && !reorders && !breaks_xml;
}

std::string escaped(std::string_view bytes) {
  return fmt::format("\\x{:02x}", fmt::join(octets(std::as_bytes(std::span(bytes))), "\\x"));
}

// As in "/a", "~/a", "C:\a", "\\host\a" and "-I/a", but not in "a/b" or "a / b".
bool is_path_start(std::string_view before, std::string_view rest) {
  const auto is_letter = [](char each) {
    return std::isalnum(static_cast<unsigned char>(each)) != 0;
  };
  const bool follows_word = !before.empty() && is_letter(before.back()) &&
                            (before.size() < 2 || before[before.size() - 2] != '-');
  const bool has_drive = rest.size() > 2 && is_letter(rest[0]) && rest[1] == ':' &&
                         (rest[2] == '\\' || rest[2] == '/');
  return rest.starts_with("/home/") || rest.starts_with("/Users/") ||
         (!follows_word && ((rest.starts_with('/') && rest.size() > 1 && rest[1] != ' ') ||
                            rest.starts_with("~/") || rest.starts_with("\\\\") || has_drive));
}

}  // namespace

std::string hex(uint64_t value) { return fmt::format(FMT_COMPILE("{:#x}"), value); }

std::string hex_digits(std::span<const std::byte> bytes) {
  return fmt::format("{:02x}", fmt::join(octets(bytes), ""));
}

std::string hash_text(uint64_t hash) { return fmt::format("{:016x}", hash); }

std::string_view trimmed(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(" \t\r"), text.size()));
  return text.substr(0, text.find_last_not_of(" \t\r") + 1);
}

std::string replaced(std::string_view text, Replacements replacements) {
  std::string result;
  for (const char letter : text) {
    const auto* found = std::ranges::find(replacements, letter, &Replacements::value_type::first);
    result += found != replacements.end() ? found->second : std::string_view(&letter, 1);
  }
  return result;
}

std::string printable(std::string_view text) {
  std::string safe;
  safe.reserve(text.size());
  for (auto next = text.begin(); next != text.end();) {
    for (const auto invalid = utf8::find_invalid(next, text.end()); next != invalid;) {
      const auto start = next;
      if (is_harmless(utf8::unchecked::next(next))) {
        safe.append(start, next);
      } else {
        safe += escaped({start, next});
      }
    }
    if (next != text.end()) {
      safe += escaped({&*next++, 1});
    }
  }
  return safe;
}

std::string printable_lines(std::string_view text) {
  std::string safe;
  while (!text.empty()) {
    const bool ends = text.find('\n') != std::string_view::npos;
    safe.append(printable(take_line(text))).append(ends ? "\n" : "");
  }
  return safe;
}

std::string_view take_line(std::string_view& text) {
  const std::string_view line = text.substr(0, text.find('\n'));
  text.remove_prefix(std::min(text.size(), line.size() + 1));
  return line;
}

// A directory's name may have anything in it, so a path reaches to the last separator of its line.
std::string without_paths(std::string_view text) {
  std::string kept;
  for (size_t at = 0; at < text.size(); ++at) {
    if (!is_path_start(text.substr(0, at), text.substr(at))) {
      kept.push_back(text[at]);
      continue;
    }
    at = text.find_last_of("/\\", text.find('\n', at));
    // The last part may be a user's name.
    if (const std::string_view path = text.substr(0, at);
        path.ends_with("home") || path.ends_with("Users")) {
      at = std::min(text.find_first_of(" \"'\n", at), text.size()) - 1;
    }
  }
  return kept;
}

std::string counted(uint64_t count, std::string_view noun) {
  return std::to_string(count) + " " + std::string(noun) + (count == 1 ? "" : "s");
}

std::string size_text(uint64_t bytes) {
  if (bytes < 1024) {
    return std::to_string(bytes) + " B";
  }
  constexpr std::array<const char*, 4> kUnits{"KiB", "MiB", "GiB", "TiB"};
  double value = static_cast<double>(bytes) / 1024;
  size_t unit = 0;
  for (; value >= 1024 && unit + 1 < kUnits.size(); ++unit) {
    value /= 1024;
  }
  return fmt::format("{:.1f} {}", std::round(value * 10) / 10, kUnits[unit]);
}

}  // namespace vkreel
