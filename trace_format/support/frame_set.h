#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "trace_format/ids.h"

namespace vkreel {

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
  void resolve(FrameNumber frame_count, bool with_unended = false);

  bool contains(FrameNumber frame) const { return next_from(frame) == frame; }

  // The first member that is not before this frame.
  std::optional<FrameNumber> next_from(FrameNumber frame) const;

 private:
  struct Range {
    FrameNumber first;
    FrameNumber last;
  };

  std::vector<Range> ranges_;
  bool has_last_ = false;
};

}  // namespace vkreel
