// Files that people write.
#pragma once

#include <filesystem>
#include <span>
#include <string>
#include <string_view>

namespace vkreel {

// Drops a byte-order mark. Throws Error, naming the line, unless the file is UTF-8.
std::string read_text_file(const std::filesystem::path& path, uint64_t most_bytes = 64 << 20);

// "did you mean 'name'?", or the choices if none is close.
std::string suggestion(std::string_view mistyped, std::span<const std::string_view> known);

}  // namespace vkreel
