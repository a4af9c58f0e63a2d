#pragma once

#include <filesystem>
#include <vector>

namespace vkreel::regression {

inline constexpr const char* kBaselineExtension = ".baseline";

// All below the folder that has this extension, sorted. It follows links, and passes over hidden
// entries and baselines' contents. Throws Error for a folder that cannot be listed.
std::vector<std::filesystem::path> find_below(const std::filesystem::path& folder,
                                              std::string_view extension);

}  // namespace vkreel::regression
