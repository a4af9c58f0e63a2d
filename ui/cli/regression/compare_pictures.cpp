#include <fmt/format.h>

#include "replay/likeness.h"
#include "replay/png_file.h"
#include "trace_format/support/frame_set.h"
#include "trace_format/support/text.h"
#include "ui/cli/regression/comparison.h"
#include "ui/cli/supervised_replay.h"

namespace vkreel::regression {
namespace {

// A page must still open when a new driver has failed every case.
constexpr size_t kMostIllustrated = 3;
constexpr uint32_t kLargestFailed = 1280;
constexpr uint32_t kLargestAlike = 400;
constexpr uint32_t kDetailSide = 48;
constexpr size_t kMostRangesNamed = 6;

std::string base64(Bytes bytes) {
  constexpr std::string_view kDigits =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  std::string text;
  for (size_t at = 0; at < bytes.size(); at += 3) {
    const size_t count = std::min<size_t>(3, bytes.size() - at);
    uint32_t bits = 0;
    for (size_t i = 0; i < count; ++i) {
      bits |= std::to_integer<uint32_t>(bytes[at + i]) << (16 - 8 * i);
    }
    for (size_t i = 0; i < 4; ++i) {
      text += i <= count ? kDigits[bits >> (18 - 6 * i) & 63U] : '=';
    }
  }
  return text;
}

std::string embedded(const gpu::Picture& picture) {
  return base64(
      replay::encode_png(picture.width, picture.height, std::as_bytes(std::span(picture.pixels))));
}

struct Pair {
  gpu::Picture expected;
  gpu::Picture actual;

  bool has_one_size() const {
    return expected.width == actual.width && expected.height == actual.height;
  }
};

// A frame that is picked only as "last" goes with the baseline's last, however long either run was.
FrameNumber counterpart(const Comparison& comparison, FrameNumber frame) {
  const std::optional<std::string>& frames = comparison.test.frames;
  return frames && !FrameSet(*frames).contains(frame) ? frames_of(comparison.expected.facts).last
                                                      : frame;
}

// Whatever the case picks, a run that has got shorter must not pass on what is left of it.
bool has_lost_frames(const Comparison& comparison, const std::set<FrameNumber>& unmatched) {
  const std::string& frames = *comparison.test.frames;
  const FrameSet picked = frames.empty() ? FrameSet() : FrameSet(frames);
  return std::ranges::any_of(unmatched, [&](FrameNumber frame) {
    return picked.contains(frame) ||
           (picked.has_last() && frame == frames_of(comparison.expected.facts).last);
  });
}

Pair load_pair(const Comparison& comparison, FrameNumber frame) {
  return {replay::read_png(
              replay::frame_path(comparison.expected.folder, counterpart(comparison, frame))),
          replay::read_png(replay::frame_path(comparison.actual.folder, frame))};
}

Json judge_frame(const Comparison& comparison, FrameNumber frame) {
  Json judged = new_frame(frame, "different");
  const Pair pair = load_pair(comparison, frame);
  judged["size"] = fmt::format("{}x{}", pair.actual.width, pair.actual.height);
  judged["baseline_size"] = fmt::format("{}x{}", pair.expected.width, pair.expected.height);
  if (pair.has_one_size()) {
    const auto [pixels, score, x, y] = replay::likeness_of(pair.expected, pair.actual);
    const bool is_alike = comparison.tolerance() > 0 && score <= comparison.tolerance();
    judged.update({{"status", pixels == 0 ? "equal"
                              : is_alike  ? "alike"
                                          : "different"},
                   {"pixels", pixels},
                   {"score", cli::rounded(score, 1000)},
                   {"x", x},
                   {"y", y}});
  }
  return judged;
}

Json illustrate(const Comparison& comparison, const Json& frame) {
  const Pair pair = load_pair(comparison, frame["frame"]);
  const auto& [expected, actual] = pair;
  const uint32_t largest = frame["status"] == "alike" ? kLargestAlike : kLargestFailed;
  const uint32_t factor =
      (std::max({expected.width, expected.height, actual.width, actual.height}) + largest - 1) /
      largest;
  Json images{{"expected", embedded(replay::shrunk(expected, factor))},
              {"actual", embedded(replay::shrunk(actual, factor))},
              {"difference", nullptr},
              {"detail", nullptr}};
  if (!pair.has_one_size()) {
    return images;
  }
  const bool is_exact = comparison.tolerance() == 0;
  const uint32_t x = frame["x"];
  const uint32_t y = frame["y"];
  gpu::Picture map = replay::difference_picture(expected, actual, factor, is_exact);
  replay::outline(
      map, replay::square_around(map, x / factor, y / factor, std::max(kDetailSide / factor, 12U)));
  images["difference"] = embedded(map);
  const VkRect2D area = replay::square_around(expected, x, y, kDetailSide);
  const Pair near{replay::cropped(expected, area), replay::cropped(actual, area)};
  images["detail"] = {{"expected", embedded(near.expected)},
                      {"actual", embedded(near.actual)},
                      {"difference", embedded(replay::difference_picture(near.expected, near.actual,
                                                                         1, is_exact))}};
  return images;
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
    (*frame)["images"] = illustrate(comparison, *frame);
    if (failed > 0) {
      add_problem(comparison.outcome, Problem::Picture, frame_text(*frame, comparison.tolerance()));
    }
  }
  if (failed > kMostIllustrated) {
    add_problem(comparison.outcome, Problem::Picture,
                "and so for " + counted(failed - kMostIllustrated, "more frame"));
  }
}

std::string listed(std::vector<std::string> items) {
  if (items.size() > kMostRangesNamed) {
    items.resize(kMostRangesNamed);
    items.back() = "and more";
  }
  return fmt::to_string(fmt::join(items, ", "));
}

void compare_hashes(const Comparison& comparison) {
  const Json& expected = comparison.expected.facts["frame_hashes"];
  const Json& actual = comparison.actual.facts["frame_hashes"];
  if (expected.size() != actual.size()) {
    add_problem(comparison.outcome, Problem::Baseline,
                "the baseline was made for other frames; run with --update");
    return;
  }
  std::vector<std::pair<FrameNumber, FrameNumber>> different;
  FrameNumber equal = 0;
  for (size_t i = 0; i < actual.size(); ++i) {
    const FrameNumber first = actual[i]["first"];
    const FrameNumber last = actual[i]["last"];
    if (expected[i]["xxh3"] == actual[i]["xxh3"]) {
      equal += last - first + 1;
    } else if (!different.empty() && different.back().second + 1 == first) {
      different.back().second = last;
    } else {
      different.emplace_back(first, last);
    }
  }
  comparison.outcome["hashed_frames"] = equal;
  std::vector<std::string> ranges(different.size());
  std::ranges::transform(different, ranges.begin(), [](const auto& range) {
    return range.first == range.second ? std::to_string(range.first)
                                       : fmt::format("{}-{}", range.first, range.second);
  });
  if (!ranges.empty()) {
    const bool is_shown = comparison.outcome["status"] != "passed";
    add_problem(comparison.outcome, Problem::Picture,
                "hashes show a difference within frames " + listed(ranges) +
                    (is_shown ? ""
                              : "; for pictures, give --frames with those to an --update of the "
                                "last good version, and then to this run"));
  }
}

}  // namespace

void compare_pictures(const Comparison& comparison) {
  const Json& expected = comparison.expected.facts;
  const Json& actual = comparison.actual.facts;
  const bool takes_all = !comparison.test.frames;
  const bool is_as_long = frames_of(expected) == frames_of(actual);
  const std::set<FrameNumber> known(expected["pictures"].begin(), expected["pictures"].end());
  std::set<FrameNumber> unmatched = known;
  std::vector<std::string> unknown;
  for (const FrameNumber frame : actual["pictures"]) {
    if (known.contains(counterpart(comparison, frame))) {
      unmatched.erase(counterpart(comparison, frame));
      comparison.outcome["frames"].push_back(judge_frame(comparison, frame));
    } else {
      unknown.push_back(std::to_string(frame));
    }
  }
  report_worst(comparison);
  if (takes_all ? !is_as_long : has_lost_frames(comparison, unmatched)) {
    add_problem(comparison.outcome, Problem::Recording,
                fmt::format("the trace has {}, but the baseline's had {}", frames_of(actual).text(),
                            frames_of(expected).text()));
  } else if (!unknown.empty()) {
    add_problem(comparison.outcome, Problem::Baseline,
                "the baseline has no picture of frame " + listed(unknown) + "; run with --update");
  } else if (takes_all && comparison.tolerance() == 0) {
    compare_hashes(comparison);
  } else if (takes_all && actual["frames"] > actual["pictures"].size()) {
    comparison.outcome["notes"].push_back(
        fmt::format("a hash allows no tolerance, so only {} of the {} frames were compared",
                    actual["pictures"].size(), actual["frames"].dump()));
  }
}

}  // namespace vkreel::regression
