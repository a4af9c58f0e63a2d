#include <fmt/format.h>

#include "replay/present/png_file.h"
#include "replay/regression/compare_frame.h"
#include "replay/regression/comparison.h"
#include "replay/regression/thumbnails.h"

namespace vkreel::regression {
namespace {

constexpr const char* kOtherFrames = "the baseline was made for other frames; run with --update";

// Frames are added in order, and neighbours are joined into ranges.
class FrameList {
 public:
  void add(FrameRange frames) {
    if (!ranges_.empty() && ranges_.back().last + 1 >= frames.first) {
      ranges_.back().last = frames.last;
    } else {
      ranges_.push_back(frames);
    }
  }

  bool empty() const { return ranges_.empty(); }

  std::string text() const {
    std::vector<std::string> items(ranges_.size());
    std::ranges::transform(ranges_, items.begin(), [](FrameRange range) {
      return range.count() == 1 ? std::to_string(range.first)
                                : fmt::format("{}-{}", range.first, range.last);
    });
    return short_list(items);
  }

 private:
  std::vector<FrameRange> ranges_;
};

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
  FrameList different;
  for (size_t i = 0; i < std::min(actual.size(), expected.size()); ++i) {
    const FrameRange frames{actual[i].first, actual[i].last};
    if (expected[i].xxh3 == actual[i].xxh3) {
      result.hashed_frames += frames.count();
    } else if (frames.last <= comparison.cut_after.value_or(frames.last)) {
      different.add(frames);
    }
  }
  if (!different.empty()) {
    result.fail(ProblemKind::Picture, "hashes show a difference within frames " + different.text() +
                                          how_to_see_frames(result));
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
  FrameList different;
  std::set<FrameNumber> alike;
  FrameResult worst;
  PicturePair worst_pair;
  for (size_t i = 0; i < tiles.size(); ++i) {
    const replay::PictureId id{tiles[i].frame, static_cast<uint32_t>(tiles[i].swapchain)};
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
      different.add({id.frame, id.frame});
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
                  different.text(), worst.score.value_or(0), how_to_see_frames(result)));
  if (result.count_pictures(FrameStatus::Different) == 0) {
    worst.is_thumbnail = true;
    worst.images = illustrate(worst_pair, worst, false);
    result.frames.push_back(std::move(worst));
  }
}

}  // namespace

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

}  // namespace vkreel::regression
