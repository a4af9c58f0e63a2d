#include "base/text.h"

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <cmath>

namespace vkreel {
namespace {

bool is_harmless(char32_t code) {
  const bool control = code < 0x20 || (code >= 0x7F && code < 0xA0);
  const bool reorders = (code >= 0x2028 && code <= 0x202E) || (code >= 0x2066 && code <= 0x2069);
  const bool surrogate = code >= 0xD800 && code <= 0xDFFF;
  const bool breaks_xml = code == 0xFFFE || code == 0xFFFF;
  return !control && !reorders && !surrogate && !breaks_xml && code <= 0x10FFFF;
}

// The length of the harmless character that starts the text, or 0.
size_t harmless_prefix(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text[0]);
  const auto length = static_cast<size_t>(std::countl_one(lead));
  if (length == 0) {
    return is_harmless(lead) ? 1 : 0;
  }
  if (length == 1 || length > 4 || length > text.size()) {
    return 0;
  }
  char32_t code = lead & (0x7FU >> length);
  for (size_t i = 1; i < length; ++i) {
    const auto byte = static_cast<unsigned char>(text[i]);
    if ((byte & 0xC0U) != 0x80U) {
      return 0;
    }
    code = code << 6U | (byte & 0x3FU);
  }
  constexpr std::array<char32_t, 5> kSmallest{0, 0, 0x80, 0x800, 0x10000};
  return code >= kSmallest[length] && is_harmless(code) ? length : 0;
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

std::string hex(uint64_t value) {
  std::array<char, 16> digits{};
  return "0x" +
         std::string(digits.begin(), std::to_chars(digits.begin(), digits.end(), value, 16).ptr);
}

std::string hex_digits(std::span<const std::byte> bytes) {
  constexpr std::string_view kDigits = "0123456789abcdef";
  std::string text;
  text.reserve(2 * bytes.size());
  for (const std::byte byte : bytes) {
    text += kDigits[std::to_integer<size_t>(byte) >> 4U];
    text += kDigits[std::to_integer<size_t>(byte) & 15U];
  }
  return text;
}

std::string hash_text(uint64_t hash) {
  const std::string digits = hex(hash).substr(2);
  return std::string(2 * sizeof hash - digits.size(), '0') + digits;
}

std::string_view trimmed(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(" \t"), text.size()));
  return text.substr(0, text.find_last_not_of(" \t") + 1);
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
  while (!text.empty()) {
    size_t length = harmless_prefix(text);
    if (length > 0) {
      safe += text.substr(0, length);
    } else {
      length = 1;
      safe += "\\x" + hex_digits(std::as_bytes(std::span(text.data(), 1)));
    }
    text.remove_prefix(length);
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
  const long long tenths = std::llround(value * 10);
  return std::to_string(tenths / 10) + "." + std::to_string(tenths % 10) + " " + kUnits[unit];
}

}  // namespace vkreel
