#include <fmt/format.h>

#include "base/hash.h"
#include "replay/jobs/messages.h"
#include "replay/jobs/trim_job.h"

namespace vkreel::jobs {
namespace {

using Verdict = TrimComparison::Verdict;

// A replay, with a hash of each frame in a range. Device results need no hashing here: the replay
// compares each with the hash in the trace.
class HashedReplay : replay::ReplayObserver {
 public:
  HashedReplay(const trace::Trace& trace, FrameRange frames, Progress& progress)
      : frame_hashes(frames.count()), frames_(frames) {
    ReplayJob job;
    job.settings.observer = this;
    return_from_child(job, frame_hashes);
    result = run_supervised(trace, job, progress, "comparing");
    find_varying_results(result, trace, job, progress);
  }

  uint64_t different_results() const {
    return result.report->device_results.different.size() +
           result.report->query_results.different.size();
  }

  // None if the replay ran to its end.
  std::optional<TrimComparison> failure(const std::string& name) const {
    if (result.stop_signal != 0) {
      return {{Verdict::Interrupted, "the comparison was interrupted", result.stop_signal}};
    }
    if (result.failure) {
      return {{Verdict::Wrong, name + "'s " + result.failure->text()}};
    }
    return std::nullopt;
  }

  ReplayResult result;
  std::vector<uint64_t> frame_hashes;

 private:
  bool wants(FrameNumber frame) const final {
    return frame >= frames_.first && frame <= frames_.last;
  }

  void see_picture(replay::PictureId id, const gpu::RgbImage& picture) final {
    uint64_t& hash = frame_hashes[id.frame - frames_.first];
    hash = hash_of(std::as_bytes(std::span(picture.pixels)), hash + picture.width);
  }

  FrameRange frames_;
};

TrimComparison compare_replays(const HashedReplay& part, const HashedReplay& whole,
                               FrameRange frames, bool has_earlier_findings) {
  using enum TrimComparison::Verdict;
  for (FrameNumber index = 0; index < frames.count(); ++index) {
    if (part.frame_hashes[index] != whole.frame_hashes[index]) {
      return {Wrong, fmt::format("the trim's frame {} differs from the whole recording's",
                                 frames.first + index)};
    }
  }
  if (!part.result.untrusted.empty()) {
    return {Doubtful, "the replay cannot be trusted: " + part.result.untrusted.front()};
  }
  if (part.result.has_wrong_picture()) {
    return {Wrong, "the trim's frames differ from those that the program presented"};
  }
  if (part.different_results() > whole.different_results()) {
    return {Wrong, "the trim's device results differ from the whole recording's"};
  }
  if (part.result.has_wrong_result()) {
    return {Doubtful,
            "neither the trim nor the whole recording replays to the recorded device results"};
  }
  if (has_earlier_findings ||
      part.result.check.findings.size() != whole.result.check.findings.size()) {
    return {Partial, "there are findings outside the range"};
  }
  if (part.different_results() > 0) {
    return {Partial, "some device results are not the same on every run"};
  }
  if (whole.result.has_wrong_result() || whole.result.has_wrong_picture() ||
      !whole.result.untrusted.empty()) {
    return {Partial, "the replay differs from the recording outside the range"};
  }
  return {};
}

}  // namespace

TrimComparison compare_with_whole(const trace::Trace& whole, const File& trim,
                                  const TrimResult& written, Progress& progress) {
  if (!written.summary.faults.empty()) {
    return {Verdict::Wrong, written.summary.faults.front()};
  }
  const trace::Trace part(descriptor_path(trim.descriptor()));
  const FrameRange frames = part.totals().frame_range();
  const HashedReplay of_part(part, frames, progress);
  if (const auto failure = of_part.failure("the trim")) {
    return *failure;
  }
  const HashedReplay of_whole(whole, frames, progress);
  if (const auto failure = of_whole.failure("the whole recording")) {
    return *failure;
  }
  return compare_replays(of_part, of_whole, frames, written.has_earlier_findings);
}

}  // namespace vkreel::jobs
