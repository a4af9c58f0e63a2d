#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "trace_format/ids.h"

namespace vkreel {

struct FrameRange {
  FrameNumber first = 1;
  FrameNumber last = 0;

  FrameNumber count() const { return last + 1 - first; }
  bool operator==(const FrameRange&) const = default;

  // Like "300 frames", or "frames 20 to 29" if it does not start at 1.
  std::string text() const;
};

// Throws Error, saying which frames there are.
[[noreturn]] void refuse_frame(FrameNumber frame, FrameRange present);

// Frames as a user names them: "1,50,100-110", "last" or "all".
class FrameSet {
 public:
  FrameSet() = default;

  // Throws Error, saying which part is wrong.
  explicit FrameSet(std::string_view text);

  bool empty() const { return ranges_.empty() && !has_last_; }
  bool has_last() const { return has_last_; }

  // Replaces "last" by its number. Throws Error if a frame was named that there is not.
  // The calls after the last present can count as one more frame, which is never "last".
  void resolve(FrameRange present, bool with_unended = false);

  bool contains(FrameNumber frame) const { return next_from(frame) == frame; }

  // The first member that is not before this frame.
  std::optional<FrameNumber> next_from(FrameNumber frame) const;

 private:
  std::vector<FrameRange> ranges_;
  bool has_last_ = false;
};

// One frame, or one range. Throws Error unless all of it is present; without that, "last" is an
// error too.
FrameRange parse_frame_range(std::string_view text, std::optional<FrameRange> present);

}  // namespace vkreel
