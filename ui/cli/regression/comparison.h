// A candidate against its baseline. Each of these writes what it finds into the outcome, and throws
// Error if a file of the baseline cannot be read.
#pragma once

#include "ui/cli/regression/outcome.h"
#include "ui/cli/regression/suite.h"

namespace vkreel::regression {

struct Side {
  const std::filesystem::path& folder;
  const Json& facts;  // Its baseline.json.
};

struct Comparison {
  const Case& test;
  Side expected;
  Side actual;
  const Json& places;  // Of the candidate, as Observer::sum_up() gives them.
  bool same_gpu;
  // Set if the trace has calls missing: the last frame that it has.
  std::optional<FrameNumber> cut_after;
  Json& outcome;

  double tolerance() const { return test.tolerance_on(same_gpu); }
};

void compare_pictures(const Comparison& comparison);
void compare_memory(const Comparison& comparison);
void compare_queries(const Comparison& comparison);

}  // namespace vkreel::regression
