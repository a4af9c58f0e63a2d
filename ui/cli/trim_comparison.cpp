#include "ui/cli/trim_comparison.h"

#include <fmt/format.h>

#include "base/hash.h"
#include "ui/cli/replay_summary.h"
#include "ui/cli/replay_verdict.h"

namespace vkreel::cli {
namespace {

class FrameHasher : public replay::ReplayObserver {
 public:
  explicit FrameHasher(FrameRange frames) : frames_(frames), hashes_(frames.count()) {}

  bool wants(FrameNumber frame) const override {
    return frame >= frames_.first && frame <= frames_.last;
  }

  void see_picture(replay::PictureId id, const gpu::RgbImage& picture) override {
    uint64_t& hash = hashes_[id.frame - frames_.first];
    hash = hash_of(std::as_bytes(std::span(picture.pixels)), hash + picture.width);
  }

  // The replay itself holds each result against the hash that the recording stored.
  void see_bytes(Bytes /*part*/) override {}
  void see_result(ObjectId /*memory*/, CallNumber /*after_call*/) override {}
  void see_query_result(const replay::QueryResult& /*result*/) override {}

  const std::vector<uint64_t>& hashes() const { return hashes_; }

 private:
  FrameRange frames_;
  std::vector<uint64_t> hashes_;
};

struct HashedReplay {
  uint64_t different_results() const {
    uint64_t count = 0;
    for (const char* key : kResultKeys) {
      count += result[key]["different"].get<uint64_t>();
    }
    return count;
  }

  Json result;  // With the key "frame_hashes".
  int signal;
};

HashedReplay replay_and_hash(const trace::Trace& trace, FrameRange frames) {
  FrameHasher hasher(frames);
  replay::ReplaySettings options;
  options.observer = &hasher;
  ReplayOptions given;
  given.file = trace.file().path();
  Judge judge(trace, given);
  Progress progress("comparing", trace.totals().calls);
  SupervisedReplay::Hooks hooks;
  hooks.tick = [&](CallNumber call) { progress.show(call); };
  hooks.ended = [&] { progress.clear(); };
  hooks.sum_up = [&](const replay::ReplayReport& report) {
    Json sums = list_different_results(report);
    sums["frame_hashes"] = hasher.hashes();
    return sums;
  };
  SupervisedReplay replay(trace, options, judge, std::chrono::seconds(given.timeout), hooks);
  Json result = replay.run();
  const int later_signal = find_varying_results(result, trace, options, given);
  return {std::move(result), std::max(replay.stop_signal(), later_signal)};
}

// None if the replay ran to its end.
std::optional<TrimComparison> failure_of(const HashedReplay& replay, const std::string& name) {
  if (replay.signal != 0) {
    return {
        {TrimComparison::Verdict::Interrupted, "the comparison was interrupted", replay.signal}};
  }
  if (!replay.result["failure"].is_null()) {
    return {{TrimComparison::Verdict::Wrong, name + "'s " + failure_text(replay.result)}};
  }
  return std::nullopt;
}

TrimComparison compare_replays(const HashedReplay& part, const HashedReplay& whole,
                               FrameRange frames, bool has_earlier_findings) {
  using enum TrimComparison::Verdict;
  for (FrameNumber index = 0; index < frames.count(); ++index) {
    if (part.result["frame_hashes"][index] != whole.result["frame_hashes"][index]) {
      return {Wrong, fmt::format("the trim's frame {} differs from the whole recording's",
                                 frames.first + index)};
    }
  }
  if (!part.result["untrusted"].empty()) {
    return {Doubtful,
            "the replay cannot be trusted: " + part.result["untrusted"][0].get<std::string>()};
  }
  if (has_wrong_picture(part.result, std::nullopt)) {
    return {Wrong, "the trim's frames differ from those that the program presented"};
  }
  if (part.different_results() > whole.different_results()) {
    return {Wrong, "the trim's device results differ from the whole recording's"};
  }
  if (has_wrong_result(part.result)) {
    return {Doubtful,
            "neither the trim nor the whole recording replays to the recorded device results"};
  }
  if (has_earlier_findings || part.result["findings"].size() != whole.result["findings"].size()) {
    return {Partial, "there are findings outside the range"};
  }
  if (part.different_results() > 0) {
    return {Partial, "some device results are not the same on every run"};
  }
  if (has_wrong_result(whole.result) || has_wrong_picture(whole.result, std::nullopt) ||
      !whole.result["untrusted"].empty()) {
    return {Partial, "the replay differs from the recording outside the range"};
  }
  return {};
}

}  // namespace

TrimComparison compare_with_whole(const TrimDraft& draft) {
  if (!draft.faults.empty()) {
    return {TrimComparison::Verdict::Wrong, draft.faults[0]};
  }
  const trace::Trace trim(descriptor_path(draft.file.descriptor()));
  const FrameRange frames = trim.totals().frame_range();
  const HashedReplay part = replay_and_hash(trim, frames);
  if (const auto failure = failure_of(part, "the trim")) {
    return *failure;
  }
  const HashedReplay whole = replay_and_hash(draft.whole, frames);
  if (const auto failure = failure_of(whole, "the whole recording")) {
    return *failure;
  }
  return compare_replays(part, whole, frames, draft.has_earlier_findings);
}

}  // namespace vkreel::cli
