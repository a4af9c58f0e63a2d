// What `record --frames` does to a finished recording.
#pragma once

#include <filesystem>

#include "trace_format/frame_set.h"

namespace vkreel::cli {

struct TrimOutcome {
  int status;
  std::filesystem::path trace_with_findings;  // The file that has every finding of the recording.
};

// Replaces the recording by a trim of it, unless that is wrong. The recording is kept beside the
// trim unless that has been shown to be the same. Returns none if the recording lacks the frames.
std::optional<TrimOutcome> keep_frames(const std::filesystem::path& path, FrameRange frames,
                                       bool keep_arguments);

}  // namespace vkreel::cli
