#include "base/file_kind.h"

#include "base/text.h"

namespace vkreel {

bool is_of_kind(std::string_view start, FileKind kind) {
  const auto has = [&](std::string_view part) { return start.find(part) != start.npos; };
  const bool is_json = trimmed(start).starts_with('{');
  switch (kind) {
    case FileKind::Trace: return start.starts_with("\x89VKREEL\n");
    case FileKind::Png: return start.starts_with("\x89PNG\r\n");
    case FileKind::Sarif: return is_json && has("\"runs\"") && has("\"2.1.0\"");
    case FileKind::JUnit: return start.starts_with('<') && has("<testsuite");
    // Only vkreel's own reports count, since other HTML may be the user's work.
    case FileKind::HtmlReport: return start.starts_with("<!DOCTYPE") && has("replayed by vkreel");
    case FileKind::TestResults: return is_json && has("\"vkreel results\"");
    // A packet's tag and length, then its sequence number of 1 and a track's descriptor.
    case FileKind::Perfetto: return start.starts_with('\n') && start.find("\x50\x01\xE2\x03") <= 3;
    case FileKind::Spirv: return start.starts_with("\x03\x02\x23\x07");
    case FileKind::ShaderIndex:
      return start.starts_with("{\n  \"shaders\": [") && (has("\"entry_points\"") || has("[]\n}"));
    case FileKind::Raw: return !is_of_kind(start, FileKind::Trace);
  }
  return false;
}

const char* kind_text(FileKind kind) {
  switch (kind) {
    case FileKind::Trace: return "a vkreel trace";
    case FileKind::Png: return "a PNG file";
    case FileKind::Sarif: return "a SARIF file";
    case FileKind::JUnit: return "a JUnit report";
    case FileKind::HtmlReport: return "an HTML report of vkreel's";
    case FileKind::TestResults: return "a file of vkreel's test results";
    case FileKind::Perfetto: return "a Perfetto export of vkreel's";
    case FileKind::Spirv: return "a SPIR-V module";
    case FileKind::ShaderIndex: return "an index of exported shaders";
    case FileKind::Raw: break;
  }
  return "raw data";
}

}  // namespace vkreel
