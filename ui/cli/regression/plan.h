// The plan of a run lists every case of the suite with its shard. Each shard's results carry it, so
// that `merge` can tell what is missing, and whether the shards are of one run.
#pragma once

#include "ui/cli/regression/document.h"
#include "ui/cli/regression/suite.h"

namespace vkreel::regression {

// With several shards, each entry's "inputs" is a hash of the case's trace, baseline and settings,
// the version of vkreel and the CI pipeline's id. None of it depends on where a checkout lies.
Json make_plan(const std::vector<Case>& cases, const std::vector<unsigned>& shards, bool is_sharded,
               bool is_update);

}  // namespace vkreel::regression
