// `vkreel doctor --self-test`: tries recording, replay, trimming and checking on the local GPU.
#pragma once

#include <functional>

#include "self_test/runner.h"

namespace vkreel::self_test {

struct Options {
  std::string gpu;             // As for replay::choose_gpu.
  std::filesystem::path keep;  // Where the files go and stay. Otherwise they are temporary.
  std::chrono::seconds step_limit;
  std::function<void(const std::string& check)> on_check_start;
};

// A check that fails is in the report. Throws Error for bad options, and Interrupted.
Report run_checks(const Options& options);

}  // namespace vkreel::self_test
