// Compares a GPU's results with what the CPU computes.
#pragma once

#include <filesystem>
#include <vector>

#include "self_test/inputs.h"

namespace vkreel::self_test {

struct Mismatch {
  ResultId id;
  std::string problem;  // Like "is missing".
};

// For the files that the workload wrote.
std::vector<Mismatch> compare_read_backs(const std::filesystem::path& folder,
                                         std::span<const ResultId> wanted);

// For the files that `replay --device-results` wrote, whose names do not say what they hold.
std::vector<Mismatch> compare_device_results(const std::filesystem::path& folder,
                                             std::span<const ResultId> wanted);

}  // namespace vkreel::self_test
