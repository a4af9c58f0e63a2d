// Splits a suite among the jobs of a CI pipeline. Every shard's results carry the plan, which lists
// all cases with their shards, so that `merge` can tell what is missing and whether the shards are
// of one run.
#pragma once

#include "replay/regression/suite.h"

namespace vkreel::regression {

struct Shard {
  unsigned index = 1;  // From 1.
  unsigned count = 1;
};

struct PlannedCase {
  std::string name;
  std::string trace;
  uint64_t bytes = 0;
  unsigned shard = 1;
  // A hash of the case's trace, baseline and settings, the version of vkreel and the CI pipeline's
  // id. It does not depend on where the checkout is. Empty if there is only one shard.
  std::string inputs = {};
};

// Shards are balanced by size. The same names and sizes give the same shards on any machine.
std::vector<Case> cases_of_shard(const std::vector<Case>& cases, Shard shard);
std::vector<PlannedCase> make_plan(const std::vector<Case>& cases, unsigned shards, bool is_update);

// Indices of the cases, the largest trace first.
std::vector<size_t> largest_first(const std::vector<Case>& cases);

}  // namespace vkreel::regression
