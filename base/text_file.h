// Files that people write.
#pragma once

#include <filesystem>
#include <span>
#include <string>
#include <string_view>

namespace vkreel {

// As UTF-8 with plain line ends, whatever Unicode encoding, byte-order mark and line ends the
// editor chose. Throws Error, naming the line, for a legacy code page: which one it is cannot be
// told.
std::string read_text_file(const std::filesystem::path& path, uint64_t most_bytes = 64 << 20);

// "did you mean 'name'?", or the choices if none is close.
std::string suggestion(std::string_view mistyped, std::span<const std::string_view> known);

}  // namespace vkreel
