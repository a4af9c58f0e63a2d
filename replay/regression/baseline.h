// A case's baseline is a folder: baseline.json, a PNG for each kept frame, and perhaps
// thumbnails.png and memory.bin. Each replay makes a candidate folder of the same form, which is
// compared with the baseline, or replaces it in an update.
#pragma once

#include "replay/engine/report.h"
#include "replay/lifetime/report/fingerprint.h"
#include "replay/regression/file_format.h"

namespace vkreel::lifetime {
VKREEL_JSON_DECLARE(FindingIdentity);
}

namespace vkreel::regression {

inline constexpr FileFormat kBaselineFormat{"vkreel baseline", 2};
inline constexpr const char* kBaselineExtension = ".baseline";
inline constexpr const char* kBaselineFile = "baseline.json";
inline constexpr const char* kMemoryFile = "memory.bin";
inline constexpr const char* kThumbnailFile = "thumbnails.png";

struct BaselineGpu {
  std::string name;
  uint32_t vendor_id = 0;
  uint32_t device_id = 0;
  uint32_t driver_version = 0;
  bool operator==(const BaselineGpu&) const = default;
};

struct KeptPicture {
  FrameNumber frame = 0;
  uint32_t swapchain = 0;  // From 1.
};

struct FrameGroup {
  FrameNumber first = 0;
  FrameNumber last = 0;
  std::string xxh3;
};

struct ResultGroup {
  uint64_t count = 0;
  uint64_t bytes = 0;
  std::string xxh3;
};

struct QueryGroup {
  uint64_t count = 0;
  uint64_t total = 0;  // The sum of QueryResult::portable_count.
  std::string xxh3;
};

struct ThumbnailSheet {
  uint32_t side = 0;
  std::string sizes_xxh3;  // Of each picture's frame, swapchain and full size.
  bool operator==(const ThumbnailSheet&) const = default;
};

// The contents of baseline.json. Consecutive frames, device results and query results are hashed in
// groups, so the file stays small however long the trace is.
struct Baseline {
  FrameRange frame_range() const { return {first_frame, first_frame - 1 + frames}; }
  std::set<replay::PictureId> kept_pictures() const;

  std::string format = kBaselineFormat.name;
  // Version 1 has no thumbnails, no query results, and only the first swapchain of each present.
  unsigned version = kBaselineFormat.version;
  std::optional<std::string> trace;  // Its file name.
  FrameNumber first_frame = 1;
  FrameNumber frames = 0;
  bool complete = false;                   // The program exited, and the trace has all its calls.
  std::optional<BaselineGpu> gpu;          // None if the program creates no device.
  std::vector<FrameNumber> pictures;       // Those whose first swapchain is kept as a PNG file.
  std::vector<KeptPicture> more_pictures;  // The kept pictures of further swapchains.
  std::vector<FrameGroup> frame_hashes;
  std::optional<std::vector<ResultGroup>> results;  // Neither is kept with memory = "ignore".
  std::optional<std::vector<QueryGroup>> queries;
  std::optional<ThumbnailSheet> thumbnails;
  bool has_memory_file = false;
  std::vector<lifetime::FindingIdentity> findings;  // Sorted, without duplicates.
};
VKREEL_JSON_DECLARE(Baseline);

// The sum of one member over a baseline's groups of results or queries.
uint64_t sum_of(const auto& groups, auto member) {
  uint64_t sum = 0;
  for (const auto& group : groups) {
    sum += group.*member;
  }
  return sum;
}

// Nothing if the folder has no baseline.json. Throws as FileFormat::read() does.
std::optional<Baseline> read_baseline(const std::filesystem::path& folder);
void write_baseline(const std::filesystem::path& folder, const Baseline& baseline);

// Atomic: whenever the process ends, the folder holds the old baseline or the new one. Files that
// the user has put there are kept. Throws Error.
void replace_baseline(const std::filesystem::path& baseline,
                      const std::filesystem::path& candidate);

// Without RENAME_EXCHANGE, a replacement takes two renames. This restores the old baseline if the
// process ended between them.
void recover_baseline(const std::filesystem::path& baseline);

// Tells whether two runs had the same baseline. 0 if there is none.
uint64_t hash_of_baseline(const std::filesystem::path& baseline);

}  // namespace vkreel::regression
