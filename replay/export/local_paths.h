// Reports are uploaded and attached, so they must not tell where things lie on the user's machine.
#pragma once

#include <filesystem>

#include "trace_format/codec/json.h"

namespace vkreel::exports {

// A path becomes relative to the working directory, or else to the Git repository that holds it,
// which is how code hosts match a file. Of any other absolute path, only the file's name stays.
std::string report_path(const std::filesystem::path& path);

// Does that to every path in the report's texts.
void remove_local_paths(codec::Json& report);

}  // namespace vkreel::exports
