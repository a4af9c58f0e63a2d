#pragma once

#include "replay/engine/report.h"
#include "ui/cli/regression/baseline.h"
#include "ui/cli/regression/suite.h"

namespace vkreel::regression {

// Makes a candidate baseline, in the supervised child.
class Observer : public replay::ReplayObserver {
 public:
  // A candidate that is to be compared takes the form of its baseline. One for an update has none.
  // Throws Error if the case names a frame that the trace lacks.
  Observer(const Case& test, FrameRange frames, std::filesystem::path candidate,
           const Json* baseline);

  bool wants(FrameNumber frame) const override { return hashes_all_ || kept_.contains(frame); }
  void see_picture(replay::PictureId id, const gpu::RgbImage& picture) override;
  void see_bytes(Bytes part) override;
  void see_result(ObjectId memory, CallNumber after_call) override;
  void see_query_result(const replay::QueryResult& result) override { queries_.push_back(result); }

  // The keys "baseline", which lacks what the trace alone says, and "places", which says where the
  // candidate's parts come from: "results" and "queries" have a call for each line, "thumbnails"
  // has the frame, swapchain, width and height of each, and "unseen" counts pictures that the
  // baseline's version has no room for.
  Json sum_up(const replay::ReplayReport& report);

 private:
  struct Result {
    ObjectId memory = 0;
    uint64_t start = 0;  // Among the bytes of all results.
    uint64_t size = 0;
    uint64_t hash = 0;
    CallNumber after_call = 0;
  };

  Json fold_results(Json& calls);
  Json fold_queries(Json& calls) const;
  bool save_bytes() const;
  Json save_thumbnails() const;

  FrameRange frames_;
  std::filesystem::path candidate_;
  bool is_for_update_;
  bool hashes_all_;
  bool watches_memory_;
  bool sees_all_swapchains_;
  uint32_t thumbnail_side_ = 0;  // 0 for none.
  FrameSet kept_;
  std::vector<replay::PictureId> pictures_;
  uint64_t unseen_ = 0;
  std::vector<gpu::RgbImage> thumbnails_;
  std::vector<std::array<uint64_t, 4>> thumbnail_places_;
  std::vector<replay::QueryResult> queries_;
  std::map<std::pair<FrameNumber, FrameNumber>, uint64_t> frame_hashes_;
  std::vector<Result> results_;
  Result current_;
  ByteBuffer bytes_;
};

}  // namespace vkreel::regression
