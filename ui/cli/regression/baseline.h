// A case's baseline is a folder: baseline.json, a PNG for each kept frame, and perhaps
// thumbnails.png and memory.bin. Each replay makes a candidate of the same form, which is compared
// with it or takes its place.
#pragma once

#include "replay/engine/report.h"
#include "replay/lifetime/report/fingerprint.h"
#include "trace_format/frame_set.h"
#include "ui/cli/regression/document.h"

namespace vkreel::regression {

inline constexpr unsigned kBaselineVersion = 2;
inline constexpr const char* kBaselineFile = "baseline.json";
inline constexpr const char* kMemoryFile = "memory.bin";

// Of a baseline's lines of results.
uint64_t total_of(const Json& lines, const char* key);

// Sorted, and each once.
Json findings_for_baseline(std::vector<lifetime::FindingIdentity> findings);

// Nothing if there is none. Throws as read_document() does.
std::optional<Json> read_baseline(const std::filesystem::path& folder);
void write_baseline(const std::filesystem::path& folder, const Json& baseline);

// In one step, so the folder is the old baseline or the new one whenever the process ends. Files
// that are not ours stay.
void replace_baseline(const std::filesystem::path& named, const std::filesystem::path& candidate);

// For a file system on which that takes two steps, if the process ended between them.
void recover_baseline(const std::filesystem::path& named);

FrameRange frames_of(const Json& baseline);

// Those that it keeps as PNG files.
std::set<replay::PictureId> pictures_of(const Json& baseline);

// Version 1 has no thumbnails and no query results, and only the first swapchain of each present.
inline bool is_version_1(const Json& baseline) { return baseline["version"] == 1; }

// Of its files, for telling whether two runs had the same baseline. 0 if there is none.
uint64_t hash_of_baseline(const std::filesystem::path& folder);

}  // namespace vkreel::regression
