// Runs one shard of a suite. Each case has a process of its own, which supervises that of its
// replay.
#pragma once

#include "replay/regression/run_result.h"

namespace vkreel::regression {

struct RunOptions {
  Shard shard;
  unsigned jobs = 1;  // How many cases run at once; 0 is one for each processor.
  bool is_update = false;

  // Called once for each case, as soon as its result is final.
  std::function<void(const CaseResult&)> on_result;
  // Called when an update has replayed a case whose baseline will change. Its result is final only
  // after all cases have run, since an interrupted update must change no baseline.
  std::function<void(const Case&)> on_replayed;
};

RunResult run_suite(const Suite& suite, const RunOptions& options);

}  // namespace vkreel::regression
