#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

namespace vkreel {

std::string hex(uint64_t value);
std::string hex_digits(std::span<const std::byte> bytes);

// Always 16 digits.
std::string hash_text(uint64_t hash);

std::string_view trimmed(std::string_view text);

using Replacements = std::initializer_list<std::pair<char, std::string_view>>;
std::string replaced(std::string_view text, Replacements replacements);

// Escapes whatever could steer a terminal or disguise the line: controls, bidirectional
// overrides and bytes that are not UTF-8.
std::string printable(std::string_view text);

// Likewise, but line ends stay.
std::string printable_lines(std::string_view text);

// Removes the first line and its end from the text.
std::string_view take_line(std::string_view& text);

// Of each absolute path in the text, only the last part stays.
std::string without_paths(std::string_view text);

// "1 frame", "2 frames".
std::string counted(uint64_t count, std::string_view noun);

// "512 B", "3.4 MiB".
std::string size_text(uint64_t bytes);

}  // namespace vkreel
