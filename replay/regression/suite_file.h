#pragma once

#include "replay/regression/suite.h"

namespace vkreel::regression {

Suite read_suite_file(const std::filesystem::path& path);

// The path from the folder to the trace, without the extension.
std::string case_name(const std::filesystem::path& trace, const std::filesystem::path& folder);

// Returns a value for Case::frames. Throws Error unless the text is "none" or a valid FrameSet.
std::string checked_frames(const std::string& text);

}  // namespace vkreel::regression
