#include "replay/regression/comparison.h"

#include <fmt/format.h>

#include <sstream>

#include "base/output_file.h"

namespace vkreel::regression {
namespace {

// Whether baseline.json and the thumbnails are unchanged. Other differences go into the result.
bool compare_for_update(const Comparison& comparison) try {
  compare_with_baseline(comparison);
  // As text, since the file has no bytes that are not UTF-8, and the trace's name may.
  return codec::to_text(comparison.expected) == codec::to_text(comparison.actual) &&
         (!comparison.actual.thumbnails ||
          replay::read_png(comparison.test.baseline / kThumbnailFile).pixels ==
              replay::read_png(comparison.actual_folder / kThumbnailFile).pixels);
} catch (const Error& error) {
  comparison.result.notes.emplace_back(error.what());
  return false;
}

// Mesa puts the versions of LLVM and of the kernel's driver into a GPU's name.
std::string without_versions(const std::string& name) {
  std::istringstream words(name);
  std::string kept;
  for (std::string word; words >> word;) {
    const bool is_version = std::isdigit(static_cast<unsigned char>(word[0])) != 0 &&
                            word.find('.') != std::string::npos;
    kept += is_version ? "" : word + " ";
  }
  return kept;
}

}  // namespace

bool is_same_gpu(const Baseline& expected, const Baseline& actual) {
  const auto identity = [](const BaselineGpu& gpu) {
    return std::tuple(gpu.vendor_id, gpu.device_id, without_versions(gpu.name));
  };
  return !expected.gpu || !actual.gpu || identity(*expected.gpu) == identity(*actual.gpu);
}

void compare_with_baseline(const Comparison& comparison) {
  const Baseline& expected = comparison.expected;
  const Baseline& actual = comparison.actual;
  CaseResult& result = comparison.result;
  result.tolerance = comparison.tolerance();
  if (expected.gpu && !comparison.same_gpu) {
    result.baseline_gpu = expected.gpu->name;
  }
  compare_pictures(comparison);
  if (comparison.cut_after) {
    result.notes.emplace_back(
        "device results and query results were not compared, as some are missing");
    return;
  }
  if (actual.results && comparison.test.memory == MemoryRule::SameGpu && !comparison.same_gpu) {
    result.notes.emplace_back("device results were not compared, as this is another GPU");
  } else if (actual.results && !expected.results) {
    result.fail(ProblemKind::Baseline, "the baseline has no device results; run with --update");
  } else if (actual.results && actual.queries) {
    compare_memory(comparison, *expected.results, *actual.results);
    compare_queries(comparison, *actual.queries);
  }
  if (expected.complete && !actual.complete) {
    result.fail(ProblemKind::Recording, "the trace ends early, and the baseline's did not");
  }
  if (expected.gpu && !actual.gpu) {
    result.fail(ProblemKind::Recording, "the program creates no device, and the baseline's did");
  } else if (comparison.same_gpu && expected.gpu && expected.gpu != actual.gpu) {
    result.notes.push_back(
        fmt::format("the driver has changed: the baseline's was version {} of {}",
                    expected.gpu->driver_version, expected.gpu->name));
  }
}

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
