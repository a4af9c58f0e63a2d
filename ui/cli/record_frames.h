// What `record --frames` does to a finished recording.
#pragma once

#include <filesystem>

#include "trace_format/frame_set.h"

namespace vkreel::cli {

struct TrimOutcome {
  int status;
  std::filesystem::path trace_with_findings;  // The file that has every finding of the recording.
};

// Replaces the recording by a trim of it, unless the trim is wrong. The recording is kept beside
// the trim, unless their replays are the same. Returns none if the recording lacks the frames.
std::optional<TrimOutcome> keep_frames(const std::filesystem::path& path, FrameRange frames,
                                       bool keep_arguments);

}  // namespace vkreel::cli
