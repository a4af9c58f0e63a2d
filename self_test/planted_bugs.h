// An object that is destroyed too early must be found, and the same program without the bug must
// have no finding.
#pragma once

#include <array>

#include "self_test/runner.h"

namespace vkreel::self_test {

struct PlantedBug {
  const char* object;  // As the workload calls it.
  const char* vuid;
};

inline constexpr std::array<PlantedBug, 5> kPlantedBugs{
    {{"image", "VUID-vkDestroyImage-image-01000"},
     {"nv-acceleration-structure",
      "VUID-vkDestroyAccelerationStructureNV-accelerationStructure-03752"},
     {"nv-commands-layout", "VUID-vkDestroyIndirectCommandsLayoutNV-indirectCommandsLayout-02938"},
     {"arm-tensor", "VUID-vkDestroyTensorARM-tensor-09730"},
     {"arm-graph-session", "VUID-vkDestroyDataGraphPipelineSessionARM-session-09793"}}};

// These throw Error if the check fails. `printed` is the JSON of `vkreel check` or `vkreel replay`.
void require_no_finding(const Json& printed, const std::string& subject);
CheckResult find_planted_bug(Runner& runner, const PlantedBug& bug);

}  // namespace vkreel::self_test
