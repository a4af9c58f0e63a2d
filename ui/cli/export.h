// The formats of `vkreel export`. Each returns how the trace ends.
#pragma once

#include "trace_format/container/trace.h"

namespace vkreel::cli {

trace::Ending export_perfetto(const trace::Trace& trace, const std::filesystem::path& path);
trace::Ending export_shaders(const trace::Trace& trace, const std::filesystem::path& directory);

}  // namespace vkreel::cli
