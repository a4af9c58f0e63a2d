#include "trace_format/frame_set.h"

#include <algorithm>
#include <charconv>
#include <limits>
#include <string>

#include "base/error.h"
#include "base/text.h"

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

FrameRange parse_range(std::string_view item) {
  const size_t dash = item.find('-');
  const std::string_view end = trimmed(item.substr(dash + 1));
  const FrameRange range{parse_frame(item.substr(0, dash), item),
                         end == "last" ? kOpenEnd : parse_frame(end, item)};
  if (range.last < range.first) {
    throw Error("the range '" + std::string(item) + "' ends before it starts");
  }
  return range;
}

}  // namespace

void refuse_frame(FrameNumber frame, FrameRange present) {
  throw Error("there is no frame " + std::to_string(frame) + ": the trace has " + present.text());
}

std::string FrameRange::text() const {
  return first == 1 || count() == 0 ? counted(count(), "frame")
         : first == last            ? "frame " + std::to_string(first)
                         : "frames " + std::to_string(first) + " to " + std::to_string(last);
}

FrameRange parse_frame_range(std::string_view text, std::optional<FrameRange> present) {
  text = trimmed(text);
  const bool is_open = text == "all" || text.ends_with("last");
  const std::string_view numbers = is_open ? text.substr(0, text.size() - 4) : text;
  if (text.empty() || (is_open && !present) ||
      (text != "all" && numbers.find_first_not_of("0123456789- ") != std::string_view::npos)) {
    throw Error("'" + std::string(text) + "' is not one range of frames, like 100-109" +
                (present ? " or 100-last" : ""));
  }
  if (!present) {
    return parse_range(text);
  }
  FrameRange range = text == "all" ? *present
                     : text == "last"
                         ? FrameRange{std::max(present->first, present->last), kOpenEnd}
                         : parse_range(text);
  range.last = is_open ? std::max(range.first, present->last) : range.last;
  for (const FrameNumber frame : {range.first, range.last}) {
    if (frame < present->first || frame > present->last) {
      refuse_frame(frame, *present);
    }
  }
  return range;
}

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
      ranges_.push_back(parse_range(item));
    }
  }
}

void FrameSet::resolve(FrameRange present, bool with_unended) {
  if (has_last_ && present.count() > 0) {
    ranges_.push_back({present.last, present.last});
  }
  has_last_ = false;
  for (FrameRange& range : ranges_) {
    if (range.last < present.first || (range.first > present.last + (with_unended ? 1 : 0) &&
                                       !(range.first == 1 && range.last == kOpenEnd))) {
      refuse_frame(range.first, present);
    }
    range.first = std::max(range.first, present.first);
  }
}

std::optional<FrameNumber> FrameSet::next_from(FrameNumber frame) const {
  std::optional<FrameNumber> next;
  for (const FrameRange& range : ranges_) {
    if (range.last >= frame) {
      next = std::min(next.value_or(kOpenEnd), std::max(range.first, frame));
    }
  }
  return next;
}

}  // namespace vkreel
