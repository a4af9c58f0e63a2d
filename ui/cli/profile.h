// The part of `doctor --json` that `record --portable-to` reads on another machine.
#pragma once

#include "replay/portability/gpu_capabilities.h"
#include "trace_format/api/profile.h"
#include "ui/text/descriptions.h"

namespace vkreel::cli {

// The keys "features", "limits" and "formats" of a GPU.
Json capabilities_to_json(const portability::GpuCapabilities& gpu);

struct NamedProfile {
  std::string gpu;
  api::Profile profile;
};

// Of the GPU that a replay there would take. Throws Error, saying what is wrong with the file.
NamedProfile load_profile(const std::filesystem::path& path);

}  // namespace vkreel::cli
