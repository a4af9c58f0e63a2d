#include "replay/regression/candidate.h"

#include "base/hash.h"
#include "base/output_file.h"
#include "base/text.h"
#include "replay/present/image_diff.h"
#include "replay/regression/thumbnails.h"

namespace vkreel::regression {
namespace {

// These keep a baseline small however long the trace is.
constexpr FrameNumber kDefaultPictures = 5;
constexpr FrameNumber kMaxFrameGroups = 32;
constexpr size_t kMaxResultGroups = 64;
constexpr size_t kMaxResultBytes = size_t{1} << 20;

// Evenly spaced frames, and also those that the baseline keeps, since it may have been made with
// more.
FrameSet default_pictures(FrameRange frames, const Baseline* expected) {
  std::string text = std::to_string(frames.first);
  for (const FrameNumber frame :
       expected != nullptr ? expected->pictures : std::vector<FrameNumber>()) {
    text += frame >= frames.first && frame <= frames.last ? "," + std::to_string(frame) : "";
  }
  for (FrameNumber i = 1; i < kDefaultPictures; ++i) {
    text += "," + std::to_string(frames.first + (frames.count() - 1) * i / (kDefaultPictures - 1));
  }
  return FrameSet(text);
}

// Visits each group with the hash of its items' hashes. All but the last have as many items.
template <typename Item>
void for_each_group(const std::vector<Item>& items, auto visit) {
  const size_t step = (items.size() + kMaxResultGroups - 1) / kMaxResultGroups;
  for (size_t first = 0; first < items.size(); first += step) {
    const std::span group = std::span(items).subspan(first, std::min(step, items.size() - first));
    uint64_t hash = 0;
    for (const Item& each : group) {
      hash = hash_of(bytes_of(each.hash), hash);
    }
    visit(group, hash_text(hash));
  }
}

}  // namespace

VKREEL_JSON_STRUCT(CandidateIndex::Tile, frame, swapchain, width, height)
VKREEL_JSON_STRUCT(CandidateIndex, result_calls, query_calls, tiles, skipped_swapchains)
VKREEL_JSON_STRUCT(Candidate, baseline, index)

CandidateBuilder::CandidateBuilder(const Case& test, FrameRange frames,
                                   std::filesystem::path folder, const Baseline* expected)
    : frames_(frames),
      folder_(std::move(folder)),
      png_effort_(expected == nullptr ? replay::PngEffort::Small : replay::PngEffort::Fast),
      hashes_all_(!test.frames && frames.count() > 0),
      keeps_results_(test.memory != MemoryRule::Ignore),
      keeps_all_swapchains_(expected == nullptr || expected->version != 1) {
  if (hashes_all_) {
    kept_ = default_pictures(frames, expected);
    if (expected == nullptr && frames.count() > kDefaultPictures) {
      thumbnail_side_ = thumbnail_side(frames.count());
    } else if (expected != nullptr && expected->thumbnails) {
      thumbnail_side_ = expected->thumbnails->side;
    }
  } else if (test.frames && !test.frames->empty()) {
    kept_ = FrameSet(*test.frames);
    kept_.resolve(frames);
  }
}

void CandidateBuilder::see_picture(replay::PictureId id, const gpu::RgbImage& picture) {
  if (id.swapchain > 0 && !keeps_all_swapchains_) {
    candidate_.index.skipped_swapchains = true;
    return;
  }
  const FrameNumber frame = id.frame;
  const Bytes pixels = std::as_bytes(std::span(picture.pixels));
  if (kept_.contains(frame)) {
    replay::write_frame(folder_, id, picture.width, picture.height, pixels, png_effort_);
    if (id.swapchain == 0) {
      candidate_.baseline.pictures.push_back(frame);
    } else {
      candidate_.baseline.more_pictures.push_back({frame, id.swapchain + 1});
    }
  }
  if (thumbnail_side_ != 0) {
    thumbnails_.push_back(replay::downscaled(
        picture, thumbnail_size({picture.width, picture.height}, thumbnail_side_)));
    candidate_.index.tiles.push_back({frame, id.swapchain, picture.width, picture.height});
  }
  if (hashes_all_) {
    const FrameNumber step = (frames_.count() + kMaxFrameGroups - 1) / kMaxFrameGroups;
    const FrameNumber first = frame - (frame - frames_.first) % step;
    uint64_t& hash = frame_hashes_[{first, std::min(first + step - 1, frames_.last)}];
    hash = hash_of(pixels, hash_of(bytes_of(picture.width), hash));
  }
}

void CandidateBuilder::see_bytes(Bytes part) {
  current_.size += part.size();
  current_.hash = keeps_results_ ? hash_of(part, current_.hash) : 0;
  if (current_.start + current_.size <= kMaxResultBytes) {
    bytes_.append(part);
  }
}

void CandidateBuilder::see_result(ObjectId memory, CallNumber after_call) {
  current_.memory = memory;
  current_.after_call = after_call;
  results_.push_back(current_);
  current_ = {.start = current_.start + current_.size};
}

// Results are sorted by allocation first, since the order between allocations depends on when the
// recording noticed each write.
void CandidateBuilder::group_results() {
  std::ranges::sort(results_, {},
                    [](const DeviceResult& each) { return std::pair(each.memory, each.start); });
  std::vector<ResultGroup>& groups = candidate_.baseline.results.emplace();
  for_each_group(results_, [&](std::span<const DeviceResult> group, const std::string& hash) {
    groups.push_back({group.size(), sum_of(group, &DeviceResult::size), hash});
    candidate_.index.result_calls.push_back(group[0].after_call);
  });
}

void CandidateBuilder::group_queries() {
  std::vector<QueryGroup>& groups = candidate_.baseline.queries.emplace();
  for_each_group(
      queries_, [&](std::span<const replay::QueryResult> group, const std::string& hash) {
        groups.push_back({group.size(), sum_of(group, &replay::QueryResult::portable_count), hash});
        candidate_.index.query_calls.push_back(group[0].call);
      });
}

void CandidateBuilder::save_thumbnails() {
  if (thumbnails_.empty()) {
    return;
  }
  const gpu::RgbImage sheet = contact_sheet(thumbnails_, thumbnail_side_);
  save_file(folder_ / kThumbnailFile, FileKind::Png,
            replay::encode_png(sheet.width, sheet.height, std::as_bytes(std::span(sheet.pixels)),
                               png_effort_));
  candidate_.baseline.thumbnails = {
      thumbnail_side_, hash_text(hash_of(std::as_bytes(std::span(candidate_.index.tiles))))};
}

void CandidateBuilder::save_results() {
  if (current_.start == 0 || current_.start > kMaxResultBytes) {
    return;
  }
  ByteBuffer ordered;
  for (const DeviceResult& each : results_) {
    ordered.append(bytes_.bytes().subspan(each.start, each.size));
  }
  save_file(folder_ / kMemoryFile, FileKind::Raw, ordered.bytes());
  candidate_.baseline.has_memory_file = true;
}

Candidate CandidateBuilder::finish(const replay::ReplayReport& report) {
  if (const auto& gpu = report.gpu) {
    candidate_.baseline.gpu = {gpu->deviceName, gpu->vendorID, gpu->deviceID, gpu->driverVersion};
  }
  for (const auto& [frames, hash] : frame_hashes_) {
    candidate_.baseline.frame_hashes.push_back({frames.first, frames.second, hash_text(hash)});
  }
  as_usage_error([&] {
    save_thumbnails();
    if (keeps_results_) {
      group_results();
      group_queries();
      save_results();
    }
  });
  return std::move(candidate_);
}

}  // namespace vkreel::regression
