#include "replay/regression/update.h"

#include "base/output_file.h"

namespace vkreel::regression {
namespace {

// Whether baseline.json and the thumbnails are unchanged. Other differences go into the result.
bool compare_for_update(const Comparison& comparison) try {
  compare_with_baseline(comparison);
  return comparison.expected == comparison.actual &&
         (!comparison.actual.thumbnails ||
          replay::read_png(comparison.test.baseline / kThumbnailFile).pixels ==
              replay::read_png(comparison.actual_folder / kThumbnailFile).pixels);
} catch (const Error& error) {
  comparison.result.notes.emplace_back(error.what());
  return false;
}

}  // namespace

void prepare_update(const Case& test, const std::optional<Baseline>& expected,
                    const Candidate& candidate, const std::filesystem::path& folder,
                    CaseResult& result) {
  const Baseline& actual = candidate.baseline;
  bool is_same = expected &&
                 compare_for_update({test, *expected, actual, folder, candidate.index, {}, result});
  std::set<replay::PictureId> added = actual.kept_pictures();
  for (const FrameResult& frame : result.frames) {
    added.erase(frame.id());
    is_same &= frame.status == FrameStatus::Equal;
    // An equal frame keeps its old file: another libpng, or an optimiser, gives other bytes for the
    // same pixels.
    if (frame.status == FrameStatus::Equal && expected &&
        expected->frame_range() == actual.frame_range()) {
      save_file(replay::frame_path(folder, frame.id()), FileKind::Png,
                load_file(replay::frame_path(test.baseline, frame.id())));
    }
  }
  for (const replay::PictureId id : added) {
    result.frames.push_back(FrameResult::of(id, FrameStatus::Kept));
  }
  for (const Problem& problem : std::exchange(result.problems, {})) {
    is_same = false;
    if (problem.kind != ProblemKind::Baseline) {
      result.notes.push_back("accepted: " + problem.message);
    }
  }
  if (std::exchange(result.baseline_gpu, std::nullopt)) {
    result.notes.push_back("accepted: the baseline is now that of this GPU, " +
                           result.gpu.value_or(""));
  }
  result.queries = actual.queries ? sum_of(*actual.queries, &QueryGroup::count) : 0;
  result.results = actual.results ? sum_of(*actual.results, &ResultGroup::count) : 0;
  result.status = is_same ? CaseStatus::Passed : CaseStatus::Updated;
}

}  // namespace vkreel::regression
