#include <fmt/format.h>
#include <fmt/ranges.h>

#include "base/text.h"
#include "replay/regression/compare_frame.h"
#include "replay/regression/comparison.h"
#include "replay/regression/thumbnails.h"

namespace vkreel::regression {
namespace {

using replay::PictureId;

constexpr size_t kMaxIllustrated = 3;
constexpr const char* kOtherFrames = "the baseline was made for other frames; run with --update";

// "1, 2, 3, 4, 5, and more".
std::string short_list(std::vector<std::string> items) {
  constexpr size_t kMaxListed = 6;
  if (items.size() > kMaxListed) {
    items.resize(kMaxListed);
    items.back() = "and more";
  }
  return fmt::to_string(fmt::join(items, ", "));
}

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

// The ranges are in order. Those that touch are joined.
std::string frames_text(std::span<const FrameRange> ranges) {
  std::vector<std::string> items;
  for (size_t i = 0; i < ranges.size(); ++i) {
    const FrameNumber first = ranges[i].first;
    while (i + 1 < ranges.size() && ranges[i + 1].first <= ranges[i].last + 1) {
      ++i;
    }
    const FrameNumber last = ranges[i].last;
    items.push_back(first == last ? std::to_string(first) : fmt::format("{}-{}", first, last));
  }
  return short_list(items);
}

// Empty if the report already shows a picture that differs.
const char* how_to_see_frames(const CaseResult& result) {
  return result.count_pictures(FrameStatus::Different) > 0
             ? ""
             : "; for pictures, give --frames with those to an --update of the last good version, "
               "and then to this run";
}

void compare_hashes(const Comparison& comparison) {
  const std::vector<FrameGroup>& expected = comparison.expected.frame_hashes;
  const std::vector<FrameGroup>& actual = comparison.actual.frame_hashes;
  CaseResult& result = comparison.result;
  if (expected.size() != actual.size() && !comparison.cut_after) {
    result.fail(ProblemKind::Baseline, kOtherFrames);
    return;
  }
  std::vector<FrameRange> different;
  for (size_t i = 0; i < std::min(actual.size(), expected.size()); ++i) {
    const FrameRange frames{actual[i].first, actual[i].last};
    if (expected[i].xxh3 == actual[i].xxh3) {
      result.hashed_frames += frames.count();
    } else if (frames.last <= comparison.cut_after.value_or(frames.last)) {
      different.push_back(frames);
    }
  }
  if (!different.empty()) {
    result.fail(ProblemKind::Picture, "hashes show a difference within frames " +
                                          frames_text(different) + how_to_see_frames(result));
  }
}

void compare_thumbnails(const Comparison& comparison, const ThumbnailSheet& expected) {
  CaseResult& result = comparison.result;
  if (expected != comparison.actual.thumbnails && !comparison.cut_after) {
    result.fail(ProblemKind::Picture,
                "some frames have other sizes or other swapchains than the baseline's");
    return;
  }
  const std::vector<CandidateIndex::Tile>& tiles = comparison.index.tiles;
  if (tiles.empty()) {
    return;
  }
  const PicturePair sheets{replay::read_png(comparison.test.baseline / kThumbnailFile),
                           replay::read_png(comparison.actual_folder / kThumbnailFile)};
  std::vector<FrameRange> different;
  std::set<FrameNumber> alike;
  FrameResult worst;
  PicturePair worst_pair;
  for (size_t i = 0; i < tiles.size(); ++i) {
    const PictureId id{tiles[i].frame, static_cast<uint32_t>(tiles[i].swapchain)};
    const VkExtent2D full{static_cast<uint32_t>(tiles[i].width),
                          static_cast<uint32_t>(tiles[i].height)};
    const VkExtent2D size = thumbnail_size(full, expected.side);
    PicturePair pair{thumbnail_at(sheets.expected, expected.side, i, size),
                     thumbnail_at(sheets.actual, expected.side, i, size)};
    FrameResult frame = compare_frame(id, pair, comparison.tolerance(),
                                      std::min(full.width / size.width, full.height / size.height));
    if (id.swapchain == 0) {
      alike.insert(id.frame);
    }
    if (frame.status == FrameStatus::Different) {
      alike.erase(id.frame);
      different.push_back({id.frame, id.frame});
      if (frame.score >= worst.score) {
        worst = std::move(frame);
        worst_pair = std::move(pair);
      }
    }
  }
  result.thumbnail_frames = alike.size();
  if (different.empty()) {
    return;
  }
  result.fail(
      ProblemKind::Picture,
      fmt::format("thumbnails show a difference in frames {}, with a score of up to {:.2f}{}",
                  frames_text(different), worst.score.value_or(0), how_to_see_frames(result)));
  if (result.count_pictures(FrameStatus::Different) == 0) {
    worst.is_thumbnail = true;
    worst.images = illustrate(worst_pair, worst, false);
    result.frames.push_back(std::move(worst));
  }
}

// The frames that are not kept: by hash, or by thumbnail if there is a tolerance.
void compare_unkept_frames(const Comparison& comparison) {
  const Baseline& expected = comparison.expected;
  const bool keeps_all = comparison.actual.frames <= comparison.actual.pictures.size();
  if (expected.frame_hashes.empty() && keeps_all) {
    return;
  }
  if (comparison.tolerance() == 0) {
    compare_hashes(comparison);
  } else if (expected.thumbnails) {
    compare_thumbnails(comparison, *expected.thumbnails);
  } else if (keeps_all) {
    return;
  } else if (expected.version == 1 && !expected.frame_hashes.empty()) {
    comparison.result.notes.push_back(fmt::format(
        "the baseline holds no thumbnails, so only {} of the {} frames were compared; an --update "
        "on its GPU adds them",
        expected.pictures.size(), expected.frames));
  } else {
    comparison.result.fail(ProblemKind::Baseline, kOtherFrames);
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
