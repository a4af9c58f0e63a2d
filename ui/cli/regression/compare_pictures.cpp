#include <fmt/format.h>
#include <fmt/ranges.h>

#include "base/text.h"
#include "replay/jobs/replay_result.h"
#include "replay/present/image_diff.h"
#include "replay/present/png_file.h"
#include "trace_format/frame_set.h"
#include "ui/cli/regression/baseline.h"
#include "ui/cli/regression/comparison.h"
#include "ui/cli/regression/illustration.h"
#include "ui/cli/regression/thumbnails.h"

namespace vkreel::regression {
namespace {

using replay::PictureId;

constexpr size_t kMostIllustrated = 3;
constexpr size_t kMostRangesNamed = 6;

constexpr const char* kHowToSeeFrames =
    "; for pictures, give --frames with those to an --update of the last good version, and then "
    "to this run";

std::string listed(std::vector<std::string> items) {
  if (items.size() > kMostRangesNamed) {
    items.resize(kMostRangesNamed);
    items.back() = "and more";
  }
  return fmt::to_string(fmt::join(items, ", "));
}

// Frames are added in order, and neighbours are joined.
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
    return listed(items);
  }

 private:
  std::vector<FrameRange> ranges_;
};

// A frame that is picked only as "last" goes with the baseline's last, however long either run was.
PictureId counterpart(const Comparison& comparison, PictureId id) {
  const std::optional<std::string>& frames = comparison.test.frames;
  return frames && !FrameSet(*frames).contains(id.frame)
             ? PictureId{frames_of(comparison.expected.facts).last, id.swapchain}
             : id;
}

// Whatever the case picks, a run that has got shorter must not pass on what is left of it.
bool is_picked(const Comparison& comparison, FrameNumber frame) {
  const std::string frames = comparison.test.frames.value_or("all");
  const FrameSet picked = frames.empty() ? FrameSet() : FrameSet(frames);
  return picked.contains(frame) ||
         (picked.has_last() && frame == frames_of(comparison.expected.facts).last);
}

PicturePair load_pair(const Comparison& comparison, PictureId id) {
  return {
      replay::read_png(replay::frame_path(comparison.expected.folder, counterpart(comparison, id))),
      replay::read_png(replay::frame_path(comparison.actual.folder, id))};
}

// The scale is that of a thumbnail, or 1.
Json judge_frame(const Comparison& comparison, PictureId id, const PicturePair& pair,
                 uint32_t scale = 1) {
  Json judged = new_frame(id, "different");
  judged["size"] = fmt::format("{}x{}", pair.actual.width, pair.actual.height);
  judged["baseline_size"] = fmt::format("{}x{}", pair.expected.width, pair.expected.height);
  if (pair.has_one_size()) {
    const auto [pixels, score, x, y] = replay::diff_thumbnails(pair.expected, pair.actual, scale);
    const bool is_alike = comparison.tolerance() > 0 && score <= comparison.tolerance();
    judged.update({{"status", pixels == 0 ? "equal"
                              : is_alike  ? "alike"
                                          : "different"},
                   {"pixels", pixels},
                   {"score", jobs::rounded(score, 1000)},
                   {"x", x},
                   {"y", y}});
  }
  return judged;
}

// The worst few that fail; failing those, the worst that passes, to show what the tolerance allows.
void report_worst(const Comparison& comparison) {
  std::vector<Json*> unequal;
  for (Json& frame : comparison.outcome["frames"]) {
    if (frame["status"] != "equal") {
      unequal.push_back(&frame);
    }
  }
  std::ranges::sort(unequal, {}, [](const Json* frame) {
    const Json& score = frame->at("score");
    return std::tuple(!score.is_null(), score.is_null() ? 0 : -score.get<double>(), frame);
  });
  const auto failed = static_cast<size_t>(std::ranges::count(
      unequal, Json("different"), [](const Json* frame) { return frame->at("status"); }));
  unequal.resize(std::min(unequal.size(), std::clamp<size_t>(failed, 1, kMostIllustrated)));
  for (Json* frame : unequal) {
    (*frame)["images"] =
        illustrate(load_pair(comparison, picture_of(*frame)), *frame, comparison.tolerance() == 0);
    if (failed > 0) {
      add_problem(comparison.outcome, Problem::Picture, frame_text(*frame, comparison.tolerance()));
    }
  }
  if (failed > kMostIllustrated) {
    add_problem(comparison.outcome, Problem::Picture,
                "and so for " + counted(failed - kMostIllustrated, "more frame"));
  }
}

void compare_hashes(const Comparison& comparison) {
  const Json& expected = comparison.expected.facts["frame_hashes"];
  const Json& actual = comparison.actual.facts["frame_hashes"];
  if (expected.size() != actual.size() && !comparison.cut_after) {
    add_problem(comparison.outcome, Problem::Baseline,
                "the baseline was made for other frames; run with --update");
    return;
  }
  FrameList different;
  FrameNumber equal = 0;
  for (size_t i = 0; i < std::min(actual.size(), expected.size()); ++i) {
    const FrameRange frames{actual[i]["first"], actual[i]["last"]};
    if (expected[i]["xxh3"] == actual[i]["xxh3"]) {
      equal += frames.count();
    } else if (frames.last <= comparison.cut_after.value_or(frames.last)) {
      different.add(frames);
    }
  }
  comparison.outcome["hashed_frames"] = equal;
  if (!different.empty()) {
    const bool is_shown = count_with(comparison.outcome["frames"], "status", "different") > 0;
    add_problem(comparison.outcome, Problem::Picture,
                "hashes show a difference within frames " + different.text() +
                    (is_shown ? "" : kHowToSeeFrames));
  }
}

void compare_thumbnails(const Comparison& comparison) {
  const Json& expected = comparison.expected.facts["thumbnails"];
  Json& outcome = comparison.outcome;
  if (expected != comparison.actual.facts["thumbnails"] && !comparison.cut_after) {
    add_problem(outcome, Problem::Picture,
                "some frames have other sizes or other swapchains than the baseline's");
    return;
  }
  const Json& places = comparison.places["thumbnails"];
  if (places.empty()) {
    return;
  }
  const uint32_t side = expected["side"];
  const PicturePair sheets{replay::read_png(comparison.expected.folder / kThumbnailFile),
                           replay::read_png(comparison.actual.folder / kThumbnailFile)};
  FrameList different;
  std::set<FrameNumber> alike;
  Json worst{{"score", 0}};
  PicturePair worst_pair;
  for (size_t i = 0; i < places.size(); ++i) {
    const PictureId id{places[i][0], places[i][1]};
    const VkExtent2D whole{places[i][2], places[i][3]};
    const VkExtent2D size = thumbnail_size(whole, side);
    PicturePair pair{thumbnail_at(sheets.expected, side, i, size),
                     thumbnail_at(sheets.actual, side, i, size)};
    Json judged = judge_frame(comparison, id, pair,
                              std::min(whole.width / size.width, whole.height / size.height));
    if (id.swapchain == 0) {
      alike.insert(id.frame);
    }
    if (judged["status"] == "different") {
      alike.erase(id.frame);
      different.add({id.frame, id.frame});
      if (judged["score"] >= worst["score"]) {
        worst = std::move(judged);
        worst_pair = std::move(pair);
      }
    }
  }
  outcome["thumbnail_frames"] = alike.size();
  if (different.empty()) {
    return;
  }
  const bool is_shown = count_with(outcome["frames"], "status", "different") > 0;
  add_problem(
      outcome, Problem::Picture,
      fmt::format("thumbnails show a difference in frames {}, with a score of up to {:.2f}{}",
                  different.text(), worst["score"].get<double>(), is_shown ? "" : kHowToSeeFrames));
  if (!is_shown) {
    worst["is_thumbnail"] = true;
    worst["images"] = illustrate(worst_pair, worst, false);
    outcome["frames"].push_back(worst);
  }
}

// Those that the baseline does not keep as pictures.
void compare_other_frames(const Comparison& comparison) {
  const Json& expected = comparison.expected.facts;
  const Json& actual = comparison.actual.facts;
  const bool keeps_all = actual["frames"] <= actual["pictures"].size();
  if (expected["frame_hashes"].empty() && keeps_all) {
    return;
  }
  if (comparison.tolerance() == 0) {
    compare_hashes(comparison);
  } else if (!expected["thumbnails"].is_null()) {
    compare_thumbnails(comparison);
  } else if (keeps_all) {
    return;
  } else if (is_version_1(expected) && !expected["frame_hashes"].empty()) {
    comparison.outcome["notes"].push_back(fmt::format(
        "the baseline holds no thumbnails, so only {} of the {} frames were compared; an --update "
        "on its GPU adds them",
        expected["pictures"].size(), expected["frames"].dump()));
  } else {
    add_problem(comparison.outcome, Problem::Baseline,
                "the baseline was made for other frames; run with --update");
  }
}

}  // namespace

void compare_pictures(const Comparison& comparison) {
  const Json& expected = comparison.expected.facts;
  const Json& actual = comparison.actual.facts;
  Json& outcome = comparison.outcome;
  const bool takes_all = !comparison.test.frames;
  const std::set<PictureId> known = pictures_of(expected);
  std::set<PictureId> lost = known;
  std::vector<std::string> unknown;
  for (const PictureId id : pictures_of(actual)) {
    if (known.contains(counterpart(comparison, id))) {
      lost.erase(counterpart(comparison, id));
      outcome["frames"].push_back(judge_frame(comparison, id, load_pair(comparison, id)));
    } else {
      unknown.push_back(std::to_string(id.frame) +
                        (id.swapchain > 0 ? fmt::format(" (swapchain {})", id.swapchain + 1) : ""));
    }
  }
  report_worst(comparison);
  if (comparison.places["unseen"] > 0) {
    outcome["notes"].push_back(
        "the baseline holds only the first swapchain of each present; --update adds the others");
  }
  std::erase_if(lost, [&](PictureId id) {
    return !is_picked(comparison, id.frame) || id.frame > comparison.cut_after.value_or(id.frame);
  });
  const bool is_as_long = comparison.cut_after || frames_of(expected) == frames_of(actual);
  if (!is_as_long && (takes_all || !lost.empty())) {
    add_problem(outcome, Problem::Recording,
                fmt::format("the trace has {}, but the baseline's had {}", frames_of(actual).text(),
                            frames_of(expected).text()));
  } else if (!unknown.empty()) {
    add_problem(outcome, Problem::Baseline,
                "the baseline has no picture of frame " + listed(unknown) + "; run with --update");
  } else {
    if (takes_all) {
      compare_other_frames(comparison);
    }
    // An update makes its candidate without regard to the frames that the baseline keeps.
    if (!lost.empty() && lost.begin()->swapchain > 0) {
      add_problem(outcome, Problem::Picture,
                  fmt::format("frame {} no longer shows swapchain {}", lost.begin()->frame,
                              lost.begin()->swapchain + 1));
    }
  }
}

}  // namespace vkreel::regression
