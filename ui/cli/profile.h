// The part of `doctor --json` that `record --portable-to` reads on another machine.
#pragma once

#include "replay/jobs/machine_probe.h"
#include "trace_format/api/profile.h"
#include "ui/cli/terminal.h"

namespace vkreel::cli {

// The keys "features", "shader_properties", "limits" and "formats" of a GPU.
Json capabilities_to_json(const jobs::ProbedGpu& gpu);

struct NamedProfile {
  std::string gpu;
  api::Profile profile;
};

// The profile of the GPU that a replay on that machine would take. Throws Error, saying what is
// wrong with the file.
NamedProfile load_profile(const std::filesystem::path& path);

}  // namespace vkreel::cli
