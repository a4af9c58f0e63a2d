#include "trace_format/support/frame_set.h"

#include <algorithm>
#include <charconv>
#include <limits>
#include <string>

#include "trace_format/support/error.h"
#include "trace_format/support/text.h"

namespace vkreel {
namespace {

constexpr FrameNumber kOpenEnd = std::numeric_limits<FrameNumber>::max();

FrameNumber parse_frame(std::string_view text, std::string_view item) {
  text = trimmed(text);
  FrameNumber frame = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), frame);
  if (error != std::errc() || end != text.end()) {
    throw Error("'" + std::string(item) +
                "' is not a frame or a range; write frames like 1,50,100-110, last or all");
  }
  if (frame == 0) {
    throw Error("there is no frame 0: frames count from 1");
  }
  return frame;
}

}  // namespace

FrameSet::FrameSet(std::string_view text) {
  for (size_t start = 0; start <= text.size();) {
    const size_t comma = std::min(text.find(',', start), text.size());
    const std::string_view item = trimmed(text.substr(start, comma - start));
    start = comma + 1;
    if (item == "last") {
      has_last_ = true;
    } else if (item == "all") {
      ranges_.push_back({1, kOpenEnd});
    } else {
      const size_t dash = item.find('-');
      const std::string_view end = trimmed(item.substr(dash + 1));
      const Range range{parse_frame(item.substr(0, dash), item),
                        end == "last" ? kOpenEnd : parse_frame(end, item)};
      if (range.last < range.first) {
        throw Error("the range '" + std::string(item) + "' ends before it starts");
      }
      ranges_.push_back(range);
    }
  }
}

void FrameSet::resolve(FrameNumber frame_count, bool with_unended) {
  if (has_last_ && frame_count > 0) {
    ranges_.push_back({frame_count, frame_count});
  }
  has_last_ = false;
  for (const Range& range : ranges_) {
    if (range.first > frame_count + (with_unended ? 1 : 0) &&
        !(range.first == 1 && range.last == kOpenEnd)) {
      throw Error("there is no frame " + std::to_string(range.first) + ": the trace has " +
                  counted(frame_count, "frame"));
    }
  }
}

std::optional<FrameNumber> FrameSet::next_from(FrameNumber frame) const {
  std::optional<FrameNumber> next;
  for (const Range& range : ranges_) {
    if (range.last >= frame) {
      next = std::min(next.value_or(kOpenEnd), std::max(range.first, frame));
    }
  }
  return next;
}

}  // namespace vkreel
