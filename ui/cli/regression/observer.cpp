#include "ui/cli/regression/observer.h"

#include "replay/png_file.h"
#include "trace_format/support/hash.h"
#include "trace_format/support/text.h"

namespace vkreel::regression {
namespace {

// These keep a baseline small however long the trace is. A line then stands for several.
constexpr FrameNumber kUsualPictures = 5;
constexpr FrameNumber kMostFrameLines = 32;
constexpr size_t kMostResultLines = 64;
constexpr size_t kMostBytesKept = size_t{1} << 20;

FrameSet evenly_spaced(FrameRange frames) {
  std::string text = std::to_string(frames.first);
  for (FrameNumber i = 1; i < kUsualPictures; ++i) {
    text += "," + std::to_string(frames.first + (frames.count() - 1) * i / (kUsualPictures - 1));
  }
  return FrameSet(text);
}

}  // namespace

Observer::Observer(const Case& test, FrameRange frames, std::filesystem::path candidate,
                   bool is_for_update)
    : frames_(frames),
      candidate_(std::move(candidate)),
      is_for_update_(is_for_update),
      hashes_all_(!test.frames && frames.count() > 0),
      watches_memory_(test.memory != MemoryRule::Ignore) {
  if (hashes_all_) {
    kept_ = evenly_spaced(frames);
  } else if (test.frames && !test.frames->empty()) {
    kept_ = FrameSet(*test.frames);
    kept_.resolve(frames);
  }
}

void Observer::see_picture(FrameNumber frame, const gpu::Picture& picture) {
  const Bytes pixels = std::as_bytes(std::span(picture.pixels));
  if (kept_.contains(frame)) {
    replay::write_frame(candidate_, frame, picture.width, picture.height, pixels,
                        is_for_update_ ? replay::Effort::Small : replay::Effort::Fast);
    pictures_.push_back(frame);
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
  const size_t step = (results_.size() + kMostResultLines - 1) / kMostResultLines;
  Json lines = Json::array();
  for (size_t first = 0; first < results_.size(); first += step) {
    const auto group = std::span(results_).subspan(first, std::min(step, results_.size() - first));
    uint64_t size = 0;
    uint64_t hash = 0;
    for (const Result& each : group) {
      size += each.size;
      hash = hash_of(bytes_of(each.hash), hash);
    }
    lines.push_back({{"count", group.size()}, {"bytes", size}, {"xxh3", hash_text(hash)}});
    calls.push_back(group[0].after_call);
  }
  return lines;
}

bool Observer::save_bytes() const {
  if (current_.start == 0 || current_.start > kMostBytesKept) {
    return false;
  }
  ByteBuffer ordered;
  for (const Result& each : results_) {
    ordered.append(bytes_.bytes().subspan(each.start, each.size));
  }
  save_file(candidate_ / kMemoryFile, ordered.bytes());
  return true;
}

Json Observer::sum_up(const replay::Report& report) {
  Json baseline{{"gpu", nullptr}, {"pictures", pictures_}, {"frame_hashes", Json::array()}};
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
  Json calls = Json::array();
  baseline["results"] = watches_memory_ ? fold_results(calls) : Json();
  baseline["has_memory_file"] = watches_memory_ && save_bytes();
  return {{"baseline", baseline}, {"result_calls", calls}};
}

}  // namespace vkreel::regression
