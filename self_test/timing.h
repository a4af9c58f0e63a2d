#pragma once

#include "self_test/runner.h"

namespace vkreel::self_test {

// Gives each memory type its figures, bare and while recorded. Throws Error if a run fails; no
// figure is too slow to pass.
CheckResult time_memory_types(Runner& runner, Report& report);

}  // namespace vkreel::self_test
