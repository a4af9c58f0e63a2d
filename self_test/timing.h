#pragma once

#include "self_test/runner.h"

namespace vkreel::self_test {

// Times each memory type, bare and while recorded. Throws Error if a run fails; no time is too
// slow to pass.
CheckResult time_memory_types(Runner& runner, Report& report);

}  // namespace vkreel::self_test
