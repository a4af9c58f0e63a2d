#pragma once

#include <filesystem>

namespace vkreel::self_test {

// Copies a trace, with a present of no image just before each submit and before the device's end.
// Any program can then be trimmed between any two pieces of its work.
void add_frames(const std::filesystem::path& from, const std::filesystem::path& to);

}  // namespace vkreel::self_test
