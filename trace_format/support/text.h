#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

namespace vkreel {

std::string hex(uint64_t value);
std::string hex_digits(std::span<const std::byte> bytes);

// Escapes whatever could steer a terminal or disguise the line: controls, bidirectional
// overrides and bytes that are not UTF-8.
std::string printable(std::string_view text);

// "1 frame", "2 frames".
std::string counted(uint64_t count, std::string_view noun);

// "512 B", "3.4 MiB".
std::string size_text(uint64_t bytes);

// "1.3.230".
std::string version_text(uint32_t api_version);

}  // namespace vkreel
