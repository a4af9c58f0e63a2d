#pragma once

#include <filesystem>
#include <vector>

namespace vkreel::regression {

inline constexpr const char* kBaselineExtension = ".baseline";

// In any case of letters.
bool has_extension(const std::filesystem::path& path, const char* extension);

// All below the folder that has this extension, sorted. It follows links, and passes over hidden
// entries and baselines' contents. Throws Error for a folder that cannot be listed.
std::vector<std::filesystem::path> find_below(const std::filesystem::path& folder,
                                              const char* extension);

}  // namespace vkreel::regression
