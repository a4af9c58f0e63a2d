#pragma once

#include <filesystem>
#include <vector>

namespace vkreel::regression {

// Ignores the case of letters.
bool has_extension(const std::filesystem::path& path, const char* extension);

// Every file or folder below `folder` that has this extension, sorted. It follows links, and skips
// hidden entries and the contents of baselines. Throws Error for a folder that cannot be listed.
std::vector<std::filesystem::path> find_below(const std::filesystem::path& folder,
                                              const char* extension);

}  // namespace vkreel::regression
