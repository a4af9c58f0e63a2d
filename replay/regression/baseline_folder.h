// Operations on a baseline's folder as a whole.
#pragma once

#include <filesystem>

namespace vkreel::regression {

// Atomic: whenever the process ends, the folder holds the old baseline or the new one. Files that
// the user has put there are kept. Throws Error.
void replace_baseline(const std::filesystem::path& baseline,
                      const std::filesystem::path& candidate);

// Without RENAME_EXCHANGE, a replacement takes two renames. This restores the old baseline if the
// process ended between them.
void recover_baseline(const std::filesystem::path& baseline);

// Tells whether two runs had the same baseline. 0 if there is none.
uint64_t hash_of_baseline(const std::filesystem::path& baseline);

}  // namespace vkreel::regression
