// The kinds of file that vkreel writes. An output replaces only a file of its own kind, so that a
// mistyped command destroys nothing. A file's contents tell its kind; its name does not.
#pragma once

#include <cstdint>
#include <string_view>

namespace vkreel {

enum class FileKind : uint8_t {
  Trace,
  Png,
  Sarif,
  JUnit,
  HtmlReport,
  TestResults,
  Perfetto,
  Spirv,
  ShaderIndex,
  Raw,  // Bytes that have no signature, under a name that vkreel chose.
};

// How many of a file's first bytes tell its kind.
inline constexpr size_t kSignatureBytes = 8192;

bool is_of_kind(std::string_view start, FileKind kind);

// "a SARIF file".
const char* kind_text(FileKind kind);

}  // namespace vkreel
