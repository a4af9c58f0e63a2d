#pragma once

#include "replay/report.h"
#include "ui/cli/regression/baseline.h"
#include "ui/cli/regression/suite.h"

namespace vkreel::regression {

// Makes a candidate baseline, in the supervised child.
class Observer : public replay::Witness {
 public:
  // Throws Error if the case names a frame that the trace lacks.
  Observer(const Case& test, FrameRange frames, std::filesystem::path candidate,
           bool is_for_update);

  bool wants(FrameNumber frame) const override { return hashes_all_ || kept_.contains(frame); }
  void see_picture(FrameNumber frame, const gpu::Picture& picture) override;
  void see_bytes(Bytes part) override;
  void see_result(ObjectId memory, CallNumber after_call) override;

  // The keys "baseline", which lacks what the trace alone says, and "result_calls", one for each
  // line of results.
  Json sum_up(const replay::Report& report);

 private:
  struct Result {
    ObjectId memory = 0;
    uint64_t start = 0;  // Among the bytes of all results.
    uint64_t size = 0;
    uint64_t hash = 0;
    CallNumber after_call = 0;
  };

  Json fold_results(Json& calls);
  bool save_bytes() const;

  FrameRange frames_;
  std::filesystem::path candidate_;
  bool is_for_update_;
  bool hashes_all_;
  bool watches_memory_;
  FrameSet kept_;
  std::vector<FrameNumber> pictures_;
  std::map<std::pair<FrameNumber, FrameNumber>, uint64_t> frame_hashes_;
  std::vector<Result> results_;
  Result current_;
  ByteBuffer bytes_;
};

}  // namespace vkreel::regression
