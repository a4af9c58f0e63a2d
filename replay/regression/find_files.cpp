#include "replay/regression/find_files.h"

#include <strings.h>

#include <algorithm>
#include <set>

#include "base/error.h"
#include "replay/regression/baseline.h"

namespace vkreel::regression {

bool has_extension(const std::filesystem::path& path, const char* extension) {
  return strcasecmp(path.extension().c_str(), extension) == 0;
}

std::vector<std::filesystem::path> find_below(const std::filesystem::path& folder,
                                              const char* extension) {
  namespace fs = std::filesystem;
  std::vector<fs::path> found;
  std::set<fs::path> visited;
  // Folders are visited in sorted order, so one that links give two names gets the same on any
  // machine.
  for (std::set<fs::path> waiting{folder}; !waiting.empty();) {
    const fs::path current = waiting.extract(waiting.begin()).value();
    std::error_code error;
    const fs::directory_iterator entries(current, error);
    if (error) {
      throw system_error("cannot list " + current.string(), error.value());
    }
    if (!visited.insert(fs::canonical(current)).second) {
      continue;
    }
    for (const fs::directory_entry& entry : entries) {
      const fs::path& path = entry.path();
      if (path.filename().string().starts_with('.')) {
        continue;
      }
      if (has_extension(path, extension)) {
        found.push_back(path.lexically_normal());
      } else if (entry.is_directory(error) && path.extension() != kBaselineExtension) {
        waiting.insert(path);
      }
    }
  }
  std::ranges::sort(found);
  return found;
}

}  // namespace vkreel::regression
