#include "ui/cli/regression/observer.h"

#include "base/hash.h"
#include "base/output_file.h"
#include "base/text.h"
#include "replay/present/image_diff.h"
#include "replay/present/png_file.h"
#include "ui/cli/regression/thumbnails.h"

namespace vkreel::regression {
namespace {

// These keep a baseline small however long the trace is. A line then stands for several.
constexpr FrameNumber kUsualPictures = 5;
constexpr FrameNumber kMostFrameLines = 32;
constexpr size_t kMostResultLines = 64;
constexpr size_t kMostBytesKept = size_t{1} << 20;

// Also those that the baseline holds, since it may have been made with more.
FrameSet usual_pictures(FrameRange frames, const Json* baseline) {
  std::string text = std::to_string(frames.first);
  for (const FrameNumber frame : baseline != nullptr ? baseline->at("pictures") : Json()) {
    text += frame >= frames.first && frame <= frames.last ? "," + std::to_string(frame) : "";
  }
  for (FrameNumber i = 1; i < kUsualPictures; ++i) {
    text += "," + std::to_string(frames.first + (frames.count() - 1) * i / (kUsualPictures - 1));
  }
  return FrameSet(text);
}

replay::PngEffort effort_for(bool is_for_update) {
  return is_for_update ? replay::PngEffort::Small : replay::PngEffort::Fast;
}

// Visits the items in runs of one length, each of which becomes a line of the baseline.
template <typename Item>
void for_each_line(const std::vector<Item>& items, auto visit) {
  const size_t step = (items.size() + kMostResultLines - 1) / kMostResultLines;
  for (size_t first = 0; first < items.size(); first += step) {
    visit(std::span(items).subspan(first, std::min(step, items.size() - first)));
  }
}

}  // namespace

Observer::Observer(const Case& test, FrameRange frames, std::filesystem::path candidate,
                   const Json* baseline)
    : frames_(frames),
      candidate_(std::move(candidate)),
      is_for_update_(baseline == nullptr),
      hashes_all_(!test.frames && frames.count() > 0),
      watches_memory_(test.memory != MemoryRule::Ignore),
      sees_all_swapchains_(baseline == nullptr || !is_version_1(*baseline)) {
  if (hashes_all_) {
    kept_ = usual_pictures(frames, baseline);
    if (baseline == nullptr && frames.count() > kUsualPictures) {
      thumbnail_side_ = thumbnail_side(frames.count());
    } else if (baseline != nullptr && !baseline->at("thumbnails").is_null()) {
      thumbnail_side_ = baseline->at("thumbnails")["side"];
    }
  } else if (test.frames && !test.frames->empty()) {
    kept_ = FrameSet(*test.frames);
    kept_.resolve(frames);
  }
}

void Observer::see_picture(replay::PictureId id, const gpu::RgbImage& picture) {
  if (id.swapchain > 0 && !sees_all_swapchains_) {
    ++unseen_;
    return;
  }
  const FrameNumber frame = id.frame;
  const Bytes pixels = std::as_bytes(std::span(picture.pixels));
  if (kept_.contains(frame)) {
    replay::write_frame(candidate_, id, picture.width, picture.height, pixels,
                        effort_for(is_for_update_));
    pictures_.push_back(id);
  }
  if (thumbnail_side_ != 0) {
    thumbnails_.push_back(replay::downscaled(
        picture, thumbnail_size({picture.width, picture.height}, thumbnail_side_)));
    thumbnail_places_.push_back({frame, id.swapchain, picture.width, picture.height});
  }
  if (hashes_all_) {
    const FrameNumber step = (frames_.count() + kMostFrameLines - 1) / kMostFrameLines;
    const FrameNumber first = frame - (frame - frames_.first) % step;
    uint64_t& hash = frame_hashes_[{first, std::min(first + step - 1, frames_.last)}];
    hash = hash_of(pixels, hash_of(bytes_of(picture.width), hash));
  }
}

void Observer::see_bytes(Bytes part) {
  current_.size += part.size();
  current_.hash = watches_memory_ ? hash_of(part, current_.hash) : 0;
  if (current_.start + current_.size <= kMostBytesKept) {
    bytes_.append(part);
  }
}

void Observer::see_result(ObjectId memory, CallNumber after_call) {
  current_.memory = memory;
  current_.after_call = after_call;
  results_.push_back(current_);
  current_ = {.start = current_.start + current_.size};
}

// By allocation, since the order between them depends on when the recording noticed each.
Json Observer::fold_results(Json& calls) {
  std::ranges::sort(results_, {},
                    [](const Result& each) { return std::pair(each.memory, each.start); });
  Json lines = Json::array();
  for_each_line(results_, [&](std::span<const Result> group) {
    uint64_t size = 0;
    uint64_t hash = 0;
    for (const Result& each : group) {
      size += each.size;
      hash = hash_of(bytes_of(each.hash), hash);
    }
    lines.push_back({{"count", group.size()}, {"bytes", size}, {"xxh3", hash_text(hash)}});
    calls.push_back(group[0].after_call);
  });
  return lines;
}

Json Observer::fold_queries(Json& calls) const {
  Json lines = Json::array();
  for_each_line(queries_, [&](std::span<const replay::QueryResult> group) {
    uint64_t total = 0;
    uint64_t hash = 0;
    for (const replay::QueryResult& each : group) {
      total += each.portable_count;
      hash = hash_of(bytes_of(each.hash), hash);
    }
    lines.push_back({{"count", group.size()}, {"total", total}, {"xxh3", hash_text(hash)}});
    calls.push_back(group[0].call);
  });
  return lines;
}

Json Observer::save_thumbnails() const {
  if (thumbnails_.empty()) {
    return {};
  }
  const gpu::RgbImage sheet = contact_sheet(thumbnails_, thumbnail_side_);
  save_file(candidate_ / kThumbnailFile, FileKind::Png,
            replay::encode_png(sheet.width, sheet.height, std::as_bytes(std::span(sheet.pixels)),
                               effort_for(is_for_update_)));
  return {{"side", thumbnail_side_},
          {"sizes_xxh3", hash_text(hash_of(std::as_bytes(std::span(thumbnail_places_))))}};
}

bool Observer::save_bytes() const {
  if (current_.start == 0 || current_.start > kMostBytesKept) {
    return false;
  }
  ByteBuffer ordered;
  for (const Result& each : results_) {
    ordered.append(bytes_.bytes().subspan(each.start, each.size));
  }
  save_file(candidate_ / kMemoryFile, FileKind::Raw, ordered.bytes());
  return true;
}

Json Observer::sum_up(const replay::ReplayReport& report) {
  const Json none = Json::array();
  Json baseline{
      {"gpu", nullptr}, {"pictures", none}, {"more_pictures", none}, {"frame_hashes", none}};
  for (const auto [frame, swapchain] : pictures_) {
    if (swapchain == 0) {
      baseline["pictures"].push_back(frame);
    } else {
      baseline["more_pictures"].push_back({{"frame", frame}, {"swapchain", swapchain + 1}});
    }
  }
  if (const auto& gpu = report.gpu) {
    baseline["gpu"] = {{"name", gpu->deviceName},
                       {"vendor_id", gpu->vendorID},
                       {"device_id", gpu->deviceID},
                       {"driver_version", gpu->driverVersion}};
  }
  for (const auto& [frames, hash] : frame_hashes_) {
    baseline["frame_hashes"].push_back(
        {{"first", frames.first}, {"last", frames.second}, {"xxh3", hash_text(hash)}});
  }
  Json places{
      {"results", none}, {"queries", none}, {"thumbnails", thumbnail_places_}, {"unseen", unseen_}};
  baseline["results"] = watches_memory_ ? fold_results(places["results"]) : Json();
  baseline["queries"] = watches_memory_ ? fold_queries(places["queries"]) : Json();
  as_usage_error([&] {
    baseline["thumbnails"] = save_thumbnails();
    baseline["has_memory_file"] = watches_memory_ && save_bytes();
  });
  return {{"baseline", baseline}, {"places", places}};
}

}  // namespace vkreel::regression
