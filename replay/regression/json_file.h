// Reads the JSON files that vkreel itself wrote. They may have been edited or cut short since, or
// come from a later release.
#pragma once

#include <filesystem>
#include <functional>

#include "replay/export/json_struct.h"

namespace vkreel::regression {

using codec::Json;

// The first two keys of such a file.
struct FileFormat {
  const char* name;
  unsigned version;
};

// Checks the format, and passes the document to `convert`. Throws UsageError for a later version.
// Any other failure, one of `convert` included, is an Error that names the file.
void read_json_file(const std::filesystem::path& path, FileFormat format,
                    const std::function<void(Json&)>& convert);

}  // namespace vkreel::regression
