// A candidate is what one replay produces, in the form of a baseline.
#pragma once

#include "replay/present/png_file.h"
#include "replay/regression/baseline.h"
#include "replay/regression/suite.h"

namespace vkreel::regression {

// Where in the trace a candidate's parts come from. A baseline does not store this.
struct CandidateIndex {
  // ThumbnailSheet::sizes_xxh3 is a hash of these, so their layout may not change.
  struct Tile {
    uint64_t frame = 0;
    uint64_t swapchain = 0;  // From 0.
    uint64_t width = 0;      // Of the full picture.
    uint64_t height = 0;
  };

  std::vector<CallNumber> result_calls;  // The first call of each group of Baseline::results.
  std::vector<CallNumber> query_calls;   // Likewise for Baseline::queries.
  std::vector<Tile> tiles;               // In the order of thumbnails.png.
  bool skipped_swapchains = false;       // The baseline is of version 1, and has no room for them.
};

struct Candidate {
  Baseline baseline;
  CandidateIndex index;
};
VKREEL_JSON_DECLARE(Candidate);

// Runs in the process that replays, and writes the candidate's pictures and memory.bin.
class CandidateBuilder : public replay::ReplayObserver {
 public:
  // The candidate keeps the same frames and thumbnails as `expected`, which is null in an update.
  // Throws Error if the case names a frame that the trace lacks.
  CandidateBuilder(const Case& test, FrameRange frames, std::filesystem::path folder,
                   const Baseline* expected);

  bool wants(FrameNumber frame) const override { return hashes_all_ || kept_.contains(frame); }
  void see_picture(replay::PictureId id, const gpu::RgbImage& picture) override;
  void see_bytes(Bytes part) override;
  void see_result(ObjectId memory, CallNumber after_call) override;
  void see_query_result(const replay::QueryResult& result) override { queries_.push_back(result); }

  // Leaves out what needs no replay to know: the trace's name, frames and ending, and the findings.
  // Throws UsageError if a file cannot be written.
  Candidate finish(const replay::ReplayReport& report);

 private:
  struct DeviceResult {
    ObjectId memory = 0;
    uint64_t start = 0;  // Its offset among the bytes of all results.
    uint64_t size = 0;
    uint64_t hash = 0;
    CallNumber after_call = 0;
  };

  void group_results();
  void group_queries();
  void save_results();
  void save_thumbnails();

  FrameRange frames_;
  std::filesystem::path folder_;
  replay::PngEffort png_effort_;
  bool hashes_all_;
  bool keeps_results_;
  bool keeps_all_swapchains_;
  uint32_t thumbnail_side_ = 0;  // 0 for no thumbnails.
  FrameSet kept_;
  Candidate candidate_;
  std::vector<gpu::RgbImage> thumbnails_;
  std::vector<replay::QueryResult> queries_;
  std::map<std::pair<FrameNumber, FrameNumber>, uint64_t>
      frame_hashes_;  // By first and last frame.
  std::vector<DeviceResult> results_;
  DeviceResult current_;
  ByteBuffer bytes_;
};

}  // namespace vkreel::regression
