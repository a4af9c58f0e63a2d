#include <fmt/format.h>

#include "base/text.h"
#include "replay/present/png_file.h"
#include "replay/regression/compare_frame.h"
#include "replay/regression/comparison.h"

namespace vkreel::regression {
namespace {

using replay::PictureId;

constexpr size_t kMaxIllustrated = 3;

// A frame that the case selects only as "last" is compared with the baseline's last frame, whatever
// the number of either.
PictureId counterpart(const Comparison& comparison, PictureId id) {
  const std::optional<std::string>& frames = comparison.test.frames;
  return frames && !FrameSet(*frames).contains(id.frame)
             ? PictureId{comparison.expected.frame_range().last, id.swapchain}
             : id;
}

// Whether the case asks for this frame of the baseline. If the trace lacks such a frame, it must
// not pass on the frames that are left.
bool is_selected(const Comparison& comparison, FrameNumber frame) {
  const std::string frames = comparison.test.frames.value_or("all");
  const FrameSet selected = frames.empty() ? FrameSet() : FrameSet(frames);
  return selected.contains(frame) ||
         (selected.has_last() && frame == comparison.expected.frame_range().last);
}

PicturePair load_pair(const Comparison& comparison, PictureId id) {
  return {
      replay::read_png(replay::frame_path(comparison.test.baseline, counterpart(comparison, id))),
      replay::read_png(replay::frame_path(comparison.actual_folder, id))};
}

// Illustrates the worst few frames that fail. If none fails, it illustrates the worst that passes,
// to show what the tolerance allows.
void report_worst_frames(const Comparison& comparison) {
  CaseResult& result = comparison.result;
  std::vector<FrameResult*> unequal;
  for (FrameResult& frame : result.frames) {
    if (frame.status != FrameStatus::Equal) {
      unequal.push_back(&frame);
    }
  }
  // A frame of the wrong size has no score, and comes first.
  std::ranges::sort(unequal, {}, [](const FrameResult* frame) {
    return std::tuple(frame->score.has_value(), -frame->score.value_or(0), frame);
  });
  const size_t failed = result.count_pictures(FrameStatus::Different);
  unequal.resize(std::min(unequal.size(), std::clamp<size_t>(failed, 1, kMaxIllustrated)));
  for (FrameResult* frame : unequal) {
    frame->images =
        illustrate(load_pair(comparison, frame->id()), *frame, comparison.tolerance() == 0);
    if (failed > 0) {
      result.fail(ProblemKind::Picture, frame->text(comparison.tolerance()));
    }
  }
  if (failed > kMaxIllustrated) {
    result.fail(ProblemKind::Picture,
                "and so for " + counted(failed - kMaxIllustrated, "more frame"));
  }
}

}  // namespace

void compare_pictures(const Comparison& comparison) {
  CaseResult& result = comparison.result;
  const std::set<PictureId> known = comparison.expected.kept_pictures();
  std::set<PictureId> lost = known;
  std::vector<std::string> unknown;
  for (const PictureId id : comparison.actual.kept_pictures()) {
    if (known.contains(counterpart(comparison, id))) {
      lost.erase(counterpart(comparison, id));
      result.frames.push_back(compare_frame(id, load_pair(comparison, id), comparison.tolerance()));
    } else {
      unknown.push_back(std::to_string(id.frame) +
                        (id.swapchain > 0 ? fmt::format(" (swapchain {})", id.swapchain + 1) : ""));
    }
  }
  report_worst_frames(comparison);
  if (comparison.index.skipped_swapchains) {
    result.notes.emplace_back(
        "the baseline holds only the first swapchain of each present; --update adds the others");
  }
  std::erase_if(lost, [&](PictureId id) {
    return !is_selected(comparison, id.frame) || id.frame > comparison.cut_after.value_or(id.frame);
  });
  const FrameRange expected = comparison.expected.frame_range();
  const FrameRange actual = comparison.actual.frame_range();
  const bool selects_all = !comparison.test.frames;
  if (!comparison.cut_after && expected != actual && (selects_all || !lost.empty())) {
    result.fail(ProblemKind::Recording, fmt::format("the trace has {}, but the baseline's had {}",
                                                    actual.text(), expected.text()));
  } else if (!unknown.empty()) {
    result.fail(ProblemKind::Baseline, "the baseline has no picture of frame " +
                                           short_list(unknown) + "; run with --update");
  } else {
    if (selects_all) {
      compare_unkept_frames(comparison);
    }
    // A lost first swapchain is no fault: an update's candidate may keep other frames than the
    // baseline does.
    if (!lost.empty() && lost.begin()->swapchain > 0) {
      result.fail(ProblemKind::Picture,
                  fmt::format("frame {} no longer shows swapchain {}", lost.begin()->frame,
                              lost.begin()->swapchain + 1));
    }
  }
}

}  // namespace vkreel::regression
