// The formats of `vkreel export`. Each throws Error if it cannot write.
#pragma once

#include "replay/jobs/progress.h"
#include "replay/lifetime/report/finding_report.h"

namespace vkreel::exports {

struct ExportResult {
  std::vector<std::filesystem::path> files;
  uint64_t left_out = 0;  // Each function says of what.
  trace::Ending ending;
};

// Perfetto draws every row, and cannot with a hundred thousand.
inline constexpr size_t kMostPerfettoRows = 16384;

using FindingText = std::function<std::string(const lifetime::FindingReport&, size_t number)>;

// Leaves out the slices beyond that many rows of a queue or a type.
ExportResult export_perfetto(const trace::Trace& trace, const std::filesystem::path& path,
                             const FindingText& finding_text, jobs::Progress& progress);

// Leaves out the shaders whose code is not SPIR-V. The index, shaders.json, is not among the files.
ExportResult export_shaders(const trace::Trace& trace, const std::filesystem::path& directory,
                            jobs::Progress& progress);

// The frames that the recording stored.
ExportResult export_screenshots(const trace::Trace& trace, const std::filesystem::path& directory,
                                jobs::Progress& progress);

}  // namespace vkreel::exports
