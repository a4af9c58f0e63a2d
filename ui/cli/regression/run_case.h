#pragma once

#include "ui/cli/regression/outcome.h"
#include "ui/cli/regression/suite.h"

namespace vkreel::regression {

inline constexpr double kUsualTimeLimit = 600;

// Replays the case, leaves a candidate baseline in the folder, and returns the outcome. In an
// update, the status "updated" asks for that candidate to be kept.
Json run_case(const Case& test, const std::filesystem::path& candidate, bool is_update);

// A setting of 1e18 seconds must not overflow a clock.
inline std::chrono::milliseconds time_limit_of(const Case& test) {
  return std::chrono::milliseconds(
      static_cast<int64_t>(1000 * std::min(test.time_limit.value_or(kUsualTimeLimit), 1e8)));
}

std::string time_limit_text(const Case& test);

}  // namespace vkreel::regression
